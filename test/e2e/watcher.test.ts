import { expect, it } from 'vitest';
import { reviveWatchers } from '../../src/lab/revive.ts';
import { createGru } from '../../src/temporal/client.ts';
import { createPeers } from '../../src/temporal/peers.ts';
import { useStage } from './stage.ts';
import { eventually } from './story.ts';

const stage = await useStage({ review: { rounds: 0 } });

it('repairs a watcher that was terminated, also if another Minion has started a new one since', async () => {
  const forgotten = await stage.story();
  await forgotten.start();
  await forgotten.until(/^Ready to merge/);
  const client = await stage.temporal();
  const gru = createGru(client, { kind: 'embedded', address: await stage.address(), namespace: 'default' });
  const peers = createPeers(client, gru);
  const { origin } = await forgotten.status();
  await client.workflow.getHandle(`gru/watcher/${origin.host}/${forgotten.repo}`).terminate();
  await peers.attend(origin, 'another');
  expect((await peers.watcherStatus(origin))?.members).not.toContain(forgotten.workflowId);

  await forgotten.commentOnPr('Add a note.');
  await eventually(async () => {
    await reviveWatchers(gru, peers);
    expect(forgotten.tasks()).toContain('answer-feedback');
  });
});
