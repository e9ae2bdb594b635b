import { expect, it } from 'vitest';
import type { DecisionInput } from '../../src/activities/pull/decision.ts';
import { freshMemory } from '../../src/domain/pull/memory.ts';
import { type Fixture, setUp, withEachReplyLost } from './fixture.ts';

const SETTINGS = { merge: { auto: true }, ci: { grace: '0s' } };

/** A green, approved pull request, and the input with which its Minion asks for the merge. */
async function approvedPull({ activities, store, writer, withPull, setStatus }: Fixture) {
  const minion = await withPull();
  const { head } = store.pull(1);
  await setStatus(head, 'test', 'passed');
  await activities.markReady(minion, false);
  await activities.labelPull(minion, { add: ['readyToMerge'], remove: [] });
  await writer.approve(1, head);
  const memory = { ...freshMemory(), markedReady: true, head: { sha: head, since: 0, mergeAsked: true } };
  const input: DecisionInput = { minion, memory, building: false, hasMessage: false, now: Date.now() };
  return { input, head };
}

it('records its merge on the forge, whichever reply is lost', () =>
  withEachReplyLost(async (fixture) => {
    const { activities, forge, store, base } = fixture;
    const { input, head } = await approvedPull(fixture);
    return {
      run: () => activities.mergeIfReady(input, head),
      check: async () => expect(await forge.repository.lastMerge(base)).toBe(store.pull(1).merge?.sha ?? 'a merge'),
    };
  }, SETTINGS));

it('records a merge of its own that it learns of only at the next look', async () => {
  const fixture = await setUp(SETTINGS);
  const { activities, forge, store, base } = fixture;
  const { input, head } = await approvedPull(fixture);
  await forge.pulls.merge(1, head, 'squash');
  expect((await activities.look(input)).step.do).toBe('finish');
  expect(await forge.repository.lastMerge(base)).toBe(store.head(base));
});

it.for([
  ['merges on', 60_000, 'merged'],
  ['refuses', -1, 'changed'],
] as const)("%s a batch's order that expires in %i ms", async ([, left, kind]) => {
  const fixture = await setUp(SETTINGS);
  const { input, head } = await approvedPull(fixture);
  const order = { id: 1, do: 'merge', head, testedAs: head, retests: 0, expiresAt: Date.now() + left } as const;
  const memory = { ...input.memory, landing: { ticket: 1, base: fixture.base, updates: 0 } };
  const ordered = { ...input, memory, wishes: { turn: { ticket: 1, place: 1, order } } };
  expect((await fixture.activities.mergeIfReady(ordered, head)).kind).toBe(kind);
});
