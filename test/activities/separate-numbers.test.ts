import { expect, it } from 'vitest';
import { NO_USAGE } from '../../src/domain/budget/usage.ts';
import { labPost } from '../../src/domain/posts/marker.ts';
import { freshMemory } from '../../src/domain/pull/memory.ts';
import { listPullCandidates } from '../../src/forge/common/adoption.ts';
import { itemOf } from '../../src/forge/common/subject.ts';
import { type Fixture, ISSUE, PULL, setUp } from './fixture.ts';

// On GitHub, equal numbers mean an adopted pull request. Here issue 1 and pull request 1 are different things.

async function openOtherPull({ forge, base, push }: Fixture): Promise<void> {
  await push('other', 'other.ts', 'other');
  const description = labPost('other', 'Unrelated.');
  await forge.pulls.openOnce({ branch: 'other', base, draft: false, title: () => 'Other', description });
}

it('does not take a Minion on issue 1 with pull request 1 for an adoption', async () => {
  const { activities, forge, withPull, setLive, postsOn, labelsOn } = await setUp();
  const minion = await withPull();
  expect([minion.issue, minion.pr, minion.adoption]).toEqual([1, 1, undefined]);
  expect(setLive(minion, { state: 'running', phase: 'implement' })).toMatchObject({ task: 'do', issue: 1, pr: 1 });
  await activities.announceOrphan(minion, 1);
  await activities.announceUnwatched(minion, 2, 'The time is up');
  expect([postsOn(ISSUE), postsOn(PULL)]).toEqual([['claim', 'orphaned-1'], ['unwatched-2']]);
  expect([labelsOn(ISSUE), labelsOn(PULL)]).toEqual([['gru:blocked'], []]);
  expect(await forge.claims.list()).toEqual([{ item: ISSUE, sha: minion.claim }]);
});

it('reads the comments and the state of issue 1 as well as those of pull request 1', async () => {
  const { activities, forge, writer, withPull } = await setUp({ feedback: { settle: '0s' } });
  const minion = await withPull();
  const { position } = await writer.comment(ISSUE, 'Please add a test.');
  const input = { minion, memory: freshMemory(), building: false, hasMessage: false, now: Date.now() + 3_600_000 };
  expect(JSON.stringify((await activities.look(input)).step)).toContain(`issue-${position}`);
  expect(await activities.glance(minion, 0)).toBe(true);
  await forge.tracker.close('1');
  expect(await activities.glance(minion, 0)).toBe(false);
});

it('adopts pull request 1 without touching issue 1', async () => {
  const fixture = await setUp();
  const { activities, forge, claimed, postsOn, labelsOn } = fixture;
  await openOtherPull(fixture);
  const minion = await claimed({ pr: 1 });
  expect([minion.adoption?.branch, await forge.claims.list()]).toEqual(['other', [{ item: PULL, sha: minion.claim }]]);
  await activities.announceDone({ ...minion, pr: 1 }, 0, NO_USAGE, false, false);
  expect([postsOn(PULL), await forge.claims.list()]).toEqual([['claim', 'done'], []]);
  expect([postsOn(ISSUE), labelsOn(ISSUE), (await forge.tracker.get('1'))?.open]).toEqual([[], [], true]);
});

it('repairs the labels of issue 1, not those of pull request 1', async () => {
  const { activities, forge, withPull, setLive, labelsOn } = await setUp({
    chores: { 'audit-labels': { cron: '@daily' } },
  });
  setLive(await withPull(), { state: 'blocked', phase: 'implement' });
  await activities.beginChore('audit-labels', forge.repo);
  expect([labelsOn(ISSUE), labelsOn(PULL)]).toEqual([['gru:blocked'], []]);
});

it('takes over the claim on issue 1 together with its pull request 1', async () => {
  const { forge, withPull, claimed } = await setUp();
  await withPull();
  const next = await claimed({ id: 'M002' });
  expect([next.pr, await forge.claims.list()]).toEqual([1, [{ item: ISSUE, sha: next.claim }]]);
});

it('has the base guard report on issue 1', async () => {
  const { activities, workflows, withPull } = await setUp({ merge: { guard_base: true } });
  await activities.announceDone(await withPull(), 1, NO_USAGE, false, true);
  expect(workflows.guard.mock.calls.map(([merged]) => itemOf(merged.minion))).toEqual([ISSUE]);
});

it('offers pull request 1 for adoption while issue 1 is claimed', async () => {
  const fixture = await setUp();
  await openOtherPull(fixture);
  await fixture.writer.label(PULL, fixture.forge.labels.adopt);
  await fixture.claimed();
  expect(await listPullCandidates(fixture.forge, [])).toHaveLength(1);
});
