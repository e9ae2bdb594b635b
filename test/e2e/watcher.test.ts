import { expect, it } from 'vitest';
import { restartWatchers } from '../../src/lab/restart-watchers.ts';
import { createMinionClient } from '../../src/temporal/client.ts';
import { createWorkflowClient } from '../../src/temporal/workflow-client.ts';
import { useEnvironment } from './environment.ts';
import { eventually, READY } from './scenario.ts';

const environment = await useEnvironment({ review: { rounds: 0 } });

it('repairs a watcher that was terminated, also if another Minion has started a new one since', async () => {
  const forgotten = await environment.scenario();
  await forgotten.start();
  await forgotten.until(READY);
  const client = await environment.temporal();
  const gru = createMinionClient(client, {
    kind: 'embedded',
    address: await environment.address(),
    namespace: 'default',
  });
  const peers = createWorkflowClient(client, gru);
  const { origin } = await forgotten.status();
  await client.workflow.getHandle(`gru/watcher/${origin.host}/${forgotten.repo}`).terminate();
  await peers.attend(origin, 'another');
  expect((await peers.watcherStatus(origin))?.members).not.toContain(forgotten.workflowId);

  await forgotten.commentOnPr('Add a note.');
  await eventually(async () => {
    await restartWatchers(gru, peers);
    expect(forgotten.tasks()).toContain('answer-feedback');
  });
});
