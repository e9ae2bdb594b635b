import assert from 'node:assert/strict';
import { expect, it } from 'vitest';
import { type Fixture, setUp, withEachReplyLost } from './fixture.ts';

const REPAIR = { kind: 'issue', key: '2' } as const;
const HOUR = 3_600_000;

/** Pull request 1 of a batch was merged, and 2 and 3 were not. */
async function partlyMerged(fixture: Fixture, state?: 'passed' | 'failed') {
  const { activities, forge, writer, push, setStatus, store, base, workflows, queued, setLive } = fixture;
  for (const name of ['a', 'b', 'c']) {
    await push(name, name, name);
    await writer.openPull(name, base, '');
  }
  await forge.pulls.merge(1, store.head('a'), 'squash');
  if (state) await setStatus(store.head(base), 'test', state);
  workflows.startMinion.mockImplementation(async ({ assignment }) =>
    Boolean(setLive(assignment, { state: 'running', phase: 'implement' })),
  );
  const watch = { prs: [1, 2], unmerged: [3], since: 0, checkAt: 0 };
  const check = (more = {}, now = 0) =>
    activities.checkBase(queued({ sponsor: 'maintainer' }), { ...watch, ...more }, true, now);
  return { check, watch };
}

async function underRepair(fixture: Fixture) {
  const { check } = await partlyMerged(fixture, 'failed');
  const result = await check();
  assert.ok(result.is === 'red' && result.repair);
  return { check: (now = 0) => check({ repair: result.repair }, now), repair: result.repair };
}

it('files one issue and starts one Minion for a red base, whichever reply is lost', () =>
  withEachReplyLost(async (fixture) => {
    const { check } = await partlyMerged(fixture, 'failed');
    return {
      run: async () => expect(await check()).toMatchObject({ is: 'red', repair: { issue: 2 } }),
      check() {
        expect(fixture.store.issues).toHaveLength(2);
        expect(fixture.store.item(REPAIR).body.match(/#\d|@\w+/g)).toEqual(['#1', '#2', '#3', '@maintainer']);
        expect(fixture.workflows.startMinion.mock.calls).toMatchObject([
          [{ assignment: { issue: 2, repairsBase: true, options: { autoMerge: true, base: 'trunk' } } }],
        ]);
      },
    };
  }));

it('does not ask for a merge where the repository has turned merging off', async () => {
  const fixture = await setUp();
  await fixture.push('trunk', 'WORKFLOW.md', '---\ngru:\n  merge:\n    enabled: false\n---');
  await (await partlyMerged(fixture, 'failed')).check();
  expect(fixture.workflows.startMinion.mock.calls.map(([state]) => state.assignment.options.autoMerge)).toEqual([
    undefined,
  ]);
});

it('is clear if the base is green, if nothing was merged, or if no test starts', async () => {
  expect(await (await partlyMerged(await setUp(), 'passed')).check()).toEqual({ is: 'clear' });
  expect(await (await partlyMerged(await setUp(), 'failed')).check({ prs: [2] })).toEqual({ is: 'clear' });
  const { check } = await partlyMerged(await setUp());
  expect([await check(), await check({}, HOUR)]).toEqual([{ is: 'pending' }, { is: 'clear' }]);
});

it('only watches a base that was red before', async () => {
  const fixture = await setUp();
  const { watch } = await partlyMerged(fixture, 'failed');
  const check = () => fixture.activities.checkBase(fixture.queued(), watch, false, 0);
  expect(await check()).toEqual({ is: 'red' });
  await fixture.setStatus(fixture.store.head('trunk'), 'test', 'passed');
  expect(await check()).toEqual({ is: 'clear' });
  expect(fixture.store.issues).toHaveLength(1);
});

it('ends the repair if the base turns green another way, whichever reply is lost', () =>
  withEachReplyLost(async (fixture) => {
    const { check } = await underRepair(fixture);
    await fixture.setStatus(await fixture.push('trunk', 'fix', 'fix'), 'test', 'passed');
    return {
      run: async () => expect(await check()).toEqual({ is: 'clear' }),
      check() {
        expect([fixture.store.item(REPAIR).open, fixture.postsOn(REPAIR)]).toEqual([false, ['green']]);
        expect(fixture.workflows.signal).toHaveBeenCalledWith(expect.objectContaining({ issue: 2 }), 'abandon');
      },
    };
  }));

it('holds the queue through a later commit that no test runs on', async () => {
  const fixture = await setUp();
  const { check, repair } = await underRepair(fixture);
  await fixture.push('trunk', 'README.md', 'Docs');
  await check();
  expect(await check(HOUR)).toEqual({ is: 'red', repair });
});

it.each<[string, (fixture: Fixture) => unknown]>([
  ['closes the issue', ({ forge }) => forge.tracker.close(REPAIR.key)],
  ['abandons the Minion', async ({ workflows }) => (await workflows.liveMinions()).splice(0)],
])('is clear once a person %s', async (_, act) => {
  const fixture = await setUp();
  const { check } = await underRepair(fixture);
  await act(fixture);
  expect(await check()).toEqual({ is: 'clear' });
  expect(fixture.workflows.startMinion).toHaveBeenCalledOnce();
});
