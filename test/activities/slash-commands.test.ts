import { MockActivityEnvironment } from '@temporalio/testing';
import { DefaultLogger } from '@temporalio/worker';
import { expect, it } from 'vitest';
import { type Fixture, ISSUE, PULL, setUp, withEachReplyLost } from './fixture.ts';

/** Polls once from the first comment on, as a watcher does that has lost its cursor. */
function poll({ activities, forge }: Fixture, pickup = true): Promise<unknown> {
  return new MockActivityEnvironment({}, { logger: new DefaultLogger('ERROR') }).run(activities.watchRepo, {
    repo: forge.repo,
    subscriptions: [],
    pickup: pickup ? { label: forge.labels.todo, recover: false } : undefined,
    heard: { since: 0, after: 0 },
    // No report has this fingerprint, so the first poll has news and the activity returns.
    reported: 'none',
  });
}

function outcomes({ store }: Fixture): (string | undefined)[] {
  return store.item(ISSUE).comments.flatMap(({ body, outcome }) => (body.startsWith('/gru') ? outcome : []));
}

it.for([
  ['do', 'gru:todo'],
  ['plan', 'gru:plan'],
] as const)('`/gru %s` queues the issue with %s', ([verb, label]) =>
  withEachReplyLost(async (fixture) => {
    await fixture.writer.label(ISSUE, 'gru:failed');
    await fixture.writer.comment(ISSUE, `/gru ${verb}`);
    return {
      run: () => poll(fixture),
      async check() {
        expect([fixture.labelsOn(ISSUE), outcomes(fixture)]).toEqual([[label], ['accepted']]);
        expect((await fixture.forge.tracker.approval('1', label)).refusal).toBeUndefined();
      },
    };
  }),
);

it('refuses `/gru do` once if a stranger has edited the issue since', () =>
  withEachReplyLost(async (fixture) => {
    const { id } = await fixture.writer.comment(ISSUE, '/gru do');
    await fixture.stranger.editIssue('1', { body: 'Something else.' });
    return {
      run: () => poll(fixture),
      check() {
        expect([fixture.labelsOn(ISSUE), outcomes(fixture)]).toEqual([[], ['refused']]);
        expect(fixture.postsOn(ISSUE)).toEqual([`command-${id}`]);
        expect(fixture.store.item(ISSUE).comments.at(-1)?.body).toMatch(/^@maintainer: stranger has edited/);
      },
    };
  }));

it("signals the Minion once for a writer's command, and never for a stranger's", async () => {
  const fixture = await setUp();
  const minion = fixture.setLive(await fixture.claimed(), { state: 'running', phase: 'implement' });
  await fixture.stranger.comment(ISSUE, '/gru abandon');
  await fixture.writer.comment(ISSUE, '/gru pause');
  await poll(fixture);
  await poll(fixture);
  expect(fixture.workflows.signal.mock.calls).toEqual([[minion, 'pause']]);
  expect(outcomes(fixture)).toEqual([undefined, 'accepted']);
});

it.for(['pickup is off', 'another Lab has the claim'])('leaves a command unanswered if %s', async (why) => {
  const fixture = await setUp();
  const pickup = why !== 'pickup is off';
  if (pickup) await fixture.labIn('other').claim(fixture.queued());
  await fixture.writer.comment(ISSUE, '/gru do');
  await poll(fixture, pickup);
  expect(outcomes(fixture)).toEqual([undefined]);
  expect(fixture.labelsOn(ISSUE)).not.toContain('gru:todo');
});

it('answers a command on a pull request there, and not on the issue with the same number', async () => {
  const fixture = await setUp();
  await fixture.withPull();
  const { id } = await fixture.writer.comment(PULL, '/gru dance');
  await fixture.forge.claims.release(ISSUE, (await fixture.forge.claims.sha(ISSUE)) ?? '');
  await poll(fixture);
  expect(fixture.postsOn(PULL)).toContain(`command-${id}`);
  expect(fixture.postsOn(ISSUE)).not.toContain(`command-${id}`);
});

it.for([
  ['accepts', ['It is pt-BR.'], 'accepted'],
  ['refuses', [], 'refused'],
] as const)("`/gru include` %s, going by whether there is a stranger's comment", async ([, bodies, outcome]) => {
  const fixture = await setUp();
  for (const body of bodies) await fixture.stranger.comment(ISSUE, body);
  await fixture.writer.comment(ISSUE, '/gru include');
  await poll(fixture);
  expect(outcomes(fixture)).toEqual([outcome]);
});
