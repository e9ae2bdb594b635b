import { describe, expect, it } from 'vitest';
import { type ClaimNote, claimState, type OwnerFacts } from '../../src/domain/issue/claims.ts';
import type { Candidate } from '../../src/domain/queue/candidates.ts';
import { freshScheduler, labFor, nextAdmission, type SchedulerState, viewOf } from '../../src/domain/queue/schedule.ts';

const NOW = 1_000_000;
const repo = { host: 'github.com', owner: 'acme', name: 'shop' };
const KEY = 'github.com/acme/shop';
const order = { label: 'gru:todo', recover: true };
const lab = (slots: number, more: object = {}) => ({
  slots,
  validFor: 1000,
  nextId: 0,
  maxOpenPrs: 0,
  seenAt: NOW,
  ...more,
});
const issue = (number: number, more: Partial<Candidate> = {}) => ({
  issue: number,
  title: '',
  rank: 3,
  createdAt: number,
  version: 'a',
  ...more,
});

function scheduler(candidates: Candidate[], change: Partial<SchedulerState> = {}, maxOpenPrs = 0): SchedulerState {
  return {
    ...freshScheduler(),
    watching: { [KEY]: { repo, order, since: NOW } },
    reports: { [KEY]: { offer: { repo, repoId: 1, base: 'main', candidates } } },
    ...change,
    labs: { one: lab(1, { maxOpenPrs, pickup: { ...order, repos: [repo] } }), ...change.labs },
  };
}

function next(state: SchedulerState, now = NOW) {
  const admission = nextAdmission(state, now);
  return (
    admission &&
    `${'pick' in admission ? admission.pick.candidate.issue : admission.request.workflowId} on ${admission.lab}`
  );
}

describe('the next admission', () => {
  const tried = { [`gru/minion/${KEY}#1`]: { version: 'a', until: NOW + 1 } };
  const abandoned = issue(9, { rank: -1, stray: { branch: 'b', own: { id: 'M001', startedAt: 0, lab: 'one' } } });
  it.each<[string, SchedulerState, string | undefined]>([
    [
      "a person's Minion goes before pickup",
      scheduler([issue(1, { rank: 0 })], { waiting: [{ workflowId: 'asked' }] }),
      'asked on one',
    ],
    ['a held issue lets later ones by', scheduler([issue(1, { held: 'x' }), issue(2)]), '2 on one'],
    ['a full Lab takes nothing', scheduler([issue(1)], { permits: { other: 'one' } }), undefined],
    ['the Lab with the most room takes it', scheduler([issue(1)], { labs: { two: lab(2) } }), '1 on two'],
    ['a silent Lab gets nothing', scheduler([issue(1)], { labs: { two: lab(2, { seenAt: 0 }) } }), '1 on one'],
    [
      'pickup ends with its Lab',
      scheduler([issue(1)], { labs: { one: lab(1, { left: true }), two: lab(1) } }),
      undefined,
    ],
    ['what was just tried is passed over', scheduler([issue(1)], { tried }), undefined],
    ['unless it has changed', scheduler([issue(1, { version: 'b' })], { tried }), '1 on one'],
    ['open pull requests hold pickup back', scheduler([issue(1)], { open: { other: true } }, 1), undefined],
    [
      'but not the taking up of one',
      scheduler([abandoned], { open: { other: true }, labs: { two: lab(5) } }, 1),
      '9 on one',
    ],
  ])('%s', (_, state, wanted) => {
    expect(next(state)).toBe(wanted);
  });

  it('lists an issue that was held in the second in which it was tried', () => {
    const { queued } = viewOf(scheduler([issue(1, { held: 'Edited' })], { tried }), NOW);
    expect(queued).toMatchObject([{ issue: 1, reason: 'Edited' }]);
  });

  it('waits for every repository to report, but not for ever', () => {
    const state = scheduler([issue(1)], {
      labs: { one: lab(1, { validFor: 1e6, pickup: { ...order, repos: [repo] } }) },
    });
    state.watching.slow = { repo, order, since: NOW };
    expect([next(state), next(state, NOW + 20_000)]).toEqual([undefined, '1 on one']);
  });
});

it('lists the head of a long queue and counts the rest', () => {
  const { queued, more } = viewOf(scheduler(Array.from({ length: 1000 }, (_, index) => issue(1000 - index))), NOW);
  expect([queued[0]?.issue, queued.length + more]).toEqual([1, 1000]);
});

it('moves a Minion only from a Lab that has been silent long enough, and only to one that lives', () => {
  const labs = { old: lab(1, { seenAt: NOW - 500 }), one: lab(1) };
  const state = { ...freshScheduler(), labs };
  expect([501, 500, 0].map((patience) => labFor(state, 'old', patience, NOW))).toEqual(['old', 'one', 'old']);
  expect(labFor(state, 'old', 500, NOW + 5000)).toBe('old');
});

it.each<[Partial<OwnerFacts>, string]>([
  [{ namespaceId: 'theirs', isRunning: true }, 'held'],
  [{ namespaceId: 'theirs' }, 'dropped'],
  [{ isOurs: true, now: 0 }, 'forgotten'],
  [{ now: NOW }, 'held'],
  [{ aliveUntil: NOW + 1 }, 'held'],
  [{ reclaims: false }, 'held'],
  [{}, 'silent'],
])('a claim, given %j, is %s', (facts, wanted) => {
  const note = { realm: 'theirs', until: NOW } as ClaimNote;
  expect(
    claimState(note, {
      namespaceId: 'ours',
      isOurs: false,
      isRunning: false,
      aliveUntil: 0,
      reclaims: true,
      now: NOW + 1,
      ...facts,
    }),
  ).toBe(wanted);
});
