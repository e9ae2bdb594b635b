import { describe, expect, it } from 'vitest';
import type { Order } from '../../../src/domain/landing/messages.ts';
import { afterPush, carryOver } from '../../../src/domain/pull/memory.ts';
import type { Policy } from '../../../src/domain/pull/snapshot.ts';
import { type Case, check, comment, decideOn, HEAD, HOUR, MINUTE, NOW, PUSHED, review } from './case.ts';
import {
  ASK,
  after,
  type Change,
  changed,
  checks,
  head,
  issue,
  judged,
  memory,
  policy,
  pull,
  red,
  rules,
  said,
  testTable,
  unapproved,
  WAIT,
} from './table.ts';

const TICKET = 5;
const NEW_HEAD = 'd'.repeat(40);
const behind = pull({ mergeState: 'behind' });
const notOptedIn = pull({ labels: ['readyToMerge'] });
const contains = (what: 'base' | 'own' | 'none', isQueueBusy = false) =>
  pull({ landing: { isQueueBusy, contains: what } });
const member = (updates = 0) => memory({ landing: { ticket: TICKET, base: 'main', updates } });
const ordered = (order: Order, updates = 0) => [member(updates), policy({ turn: { ticket: TICKET, place: 1, order } })];
const told = (what: 'land' | 'update' | 'confirm', updates = 0) => ordered({ id: 9, do: what }, updates);
const toldToMerge = (retests = 0, sha = HEAD) => ordered({ id: 9, do: 'merge', head: sha, testedAs: 'batch', retests });
const adopted = (facts: Partial<NonNullable<Policy['adoption']>>) =>
  policy({ adoption: { gateOnly: false, isForeign: false, ...facts } });
const always = policy({ upToDate: 'always' });

/** Gru has brought the base in, and CI has passed. */
const updated = (isSameChange: boolean) => (c: Case) => {
  const { step, memory: before } = decideOn({
    ...c,
    policy: { ...c.policy, wantsUpdate: true },
    pull: { ...c.pull, labels: [] },
  });
  if (step.do !== 'update-branch' || !before.head) throw new Error(`The step is ${step.do}.`);
  c.memory = afterPush(before, NEW_HEAD, c.now);
  if (isSameChange) c.memory = carryOver(c.memory, before.head, step.approvals ?? []);
  Object.assign(c.pull, { head: NEW_HEAD, checks: [check('passed', { startedAt: c.now })] });
  c.now += 5 * MINUTE;
};

const MERGE = { do: 'merge' };
const UPDATE = { do: 'update-branch', forQueue: true };
const answer = (is: string) => ({ answer: { order: 9, is } });
const JOINS = { ticket: NOW, answer: undefined };

/** `report` is what the queue hears. Without it, the Minion must not be a member. */
type Row = [title: string, changes: Change[], step: object, report?: object];

const TABLE: Record<string, Row[]> = {
  joining: [
    ['it contains the base', [contains('base')], MERGE],
    ["it contains Gru's own merges", [contains('own')], MERGE],
    ['it lacks a merge', [contains('none')], { ...WAIT, until: NOW + 30 * MINUTE }, { ...JOINS, change: HEAD }],
    ['others are landing', [contains('base', true)], WAIT, JOINS],
    ['"always", and people have pushed', [always, contains('own')], WAIT, JOINS],
    ['"never"', [policy({ upToDate: 'never' }), contains('none')], MERGE],
    ['"never" in a strict base', [policy({ upToDate: 'never' }), behind], WAIT, { isBehind: true }],
    ['the forge has a merge queue', [rules({ queue: true }), behind], { do: 'merge', queue: true }],
    ['the verdict comes first', [behind, unapproved], { do: 'judge' }],
    ['the review comes first', [behind, pull({ reviewRequired: true, labels: ['autoMerge'] })], WAIT],
    ['a priority', [behind, issue({ otherLabels: ['priority:critical'] })], WAIT, { rank: 0 }],
  ],
  leaving: [
    ['red CI', [...told('land'), red], { do: 'label' }],
    ['feedback', [...told('land'), said(ASK), after(MINUTE)], { do: 'label' }],
    ['a hold', [...toldToMerge(), policy({ holdLabels: ['hold'] }), pull({ otherLabels: ['hold'] })], { do: 'label' }],
    ['a conflict', [member(), pull({ mergeable: 'conflict' })], { do: 'label' }],
    ['opted out', [...told('land'), notOptedIn], WAIT],
    ["a person's push", [member(), pull({ head: NEW_HEAD, checks: [check('running')] })], { do: 'label' }],
    ['a revert is open', [...told('land'), pull({ revert: 8 })], WAIT],
    ['another base', [...told('land'), pull({ base: 'next' }), behind], WAIT, JOINS],
    [
      'not while a check runs again',
      [...told('land'), head({ passedGate: true }), checks(check('running'))],
      WAIT,
      answer('pending'),
    ],
    ['not while the forge is unsure', [...told('confirm'), pull({ mergeable: 'unknown' })], WAIT, answer('pending')],
  ],
  orders: [
    ['none yet', [member(), contains('base', true)], WAIT, { ticket: TICKET, answer: undefined }],
    ['of an earlier stay', [...told('update'), memory({ landing: undefined }), behind], WAIT, JOINS],
    ['land, and it can', [...told('land'), contains('own', true)], MERGE, { answer: undefined }],
    ['land, and it cannot', [...told('land'), contains('none', true)], WAIT, answer('ready')],
    ['land in a strict base', [...told('land'), behind], UPDATE, answer('updating')],
    ['update', [...told('update'), contains('none', true)], UPDATE, answer('updating')],
    ["update, for people's pushes", [...told('update'), contains('own', true)], UPDATE, answer('updating')],
    ['update, and it has', [...told('update', 1), contains('own', true)], MERGE, {}],
    ['confirm', [...told('confirm'), contains('base', true)], WAIT, answer('ready')],
    ['merge', [...toldToMerge(), contains('own', true)], MERGE, {}],
    ['merge another head', [...toldToMerge(0, NEW_HEAD), contains('base', true)], WAIT, answer('ready')],
    ['merge after a merge that the batch lacks', [...toldToMerge(), contains('none', true)], WAIT, answer('ready')],
  ],
  'a base that keeps moving': [
    ['a second update', [always, ...told('update', 2), contains('own', true)], UPDATE, {}],
    ['no fourth update', [always, ...told('update', 3), contains('own', true)], MERGE, {}],
    ['another batch', [always, ...toldToMerge(1), contains('own', true)], WAIT, answer('ready')],
    ['no fourth batch', [always, ...toldToMerge(2), contains('own', true)], MERGE, {}],
    ['strict, a fifth update', [...told('land', 4), behind], UPDATE, {}],
    ['strict, then a pause', [...told('land', 5), behind], { do: 'block', block: { liftsAt: NOW + HOUR } }],
  ],
  'carrying over': [
    ['an approval', [updated(true)], { do: 'merge', head: NEW_HEAD }],
    ['an LGTM', [unapproved, said(comment('LGTM')), updated(true)], MERGE],
    ['a verdict', [unapproved, judged(9), updated(true)], MERGE],
    ["a fork's approval", [adopted({ isForeign: true }), updated(true)], MERGE],
    ['the name of the change', [updated(true), behind], WAIT, { head: NEW_HEAD, change: HEAD }],
    ['no approval after a conflict or a fix', [updated(false)], { do: 'judge' }],
    ['no LGTM either', [unapproved, said(comment('LGTM')), updated(false)], { do: 'judge' }],
    ['no verdict either', [unapproved, judged(9), updated(false)], { do: 'judge' }],
    [
      "nothing to a person's push",
      [updated(true), after(0), pull({ head: 'e'.repeat(40) }), after(HOUR)],
      { do: 'judge' },
    ],
    ['no approval that is dismissed later', [updated(true), unapproved, said(review('DISMISSED'))], { do: 'judge' }],
    [
      'the approval of an optional check that fails',
      [
        policy({ requiredChecks: ['test'], maxReruns: 0 }),
        memory({ lookedAt: ['lint'] }),
        checks(check('passed'), check('failed', { name: 'lint', endedAt: PUSHED })),
        updated(true),
        after(MINUTE),
        checks(check('passed'), check('failed', { name: 'lint', endedAt: NOW + MINUTE })),
      ],
      MERGE,
    ],
  ],
  'a branch that nobody is about to merge': [
    ['is left alone', [notOptedIn, unapproved, behind], WAIT],
    ['is updated when a writer approves', [notOptedIn, behind], { do: 'update-branch' }],
    ['once', [notOptedIn, updated(true), behind], WAIT],
    [
      'and for the next approval',
      [notOptedIn, updated(true), behind, said(review('APPROVED', { number: 2 }, NEW_HEAD))],
      { do: 'update-branch' },
    ],
    [
      'on request',
      [notOptedIn, unapproved, behind, policy({ wantsUpdate: true }), pull({ labels: [] })],
      { do: 'update-branch' },
    ],
    ['with keep_updated', [notOptedIn, unapproved, behind, policy({ keepUpdated: true })], { do: 'update-branch' }],
    ['but not in the queue', [member(), behind, policy({ keepUpdated: true })], WAIT, {}],
  ],
  'who may go into a batch': [
    ["Gru's own", [unapproved, judged(9), contains('none')], WAIT, { maxBatch: 16 }],
    ["a bot's, approved", [adopted({ isForkOrBot: true }), contains('none')], WAIT, { maxBatch: 16 }],
    [
      "a bot's, judged",
      [adopted({ isForkOrBot: true }), unapproved, judged(9), contains('none')],
      WAIT,
      { maxBatch: 0 },
    ],
    [
      'a fork without an approval',
      [adopted({ isForkOrBot: true, isForeign: true }), unapproved, contains('none')],
      WAIT,
    ],
    [
      'a protected path, judged',
      [pull({ protection: ['ci.yml'] }), unapproved, judged(9), contains('none')],
      { do: 'ask-for-review' },
    ],
    ['a protected path, approved', [pull({ protection: ['ci.yml'] }), contains('none')], WAIT, { maxBatch: 16 }],
    ['gate-only', [adopted({ gateOnly: true }), contains('none')], WAIT, { maxBatch: 16, mayUpdate: false }],
    ['gate-only in a strict base', [adopted({ gateOnly: true }), behind], WAIT],
    [
      'gate-only, after its batch failed',
      [adopted({ gateOnly: true }), ...told('update'), contains('own', true), after(0), contains('own')],
      WAIT,
    ],
  ],
};

describe.each(Object.entries(TABLE))('%s', (_, rows) => {
  it.each(rows)('%s', (...[, changes, step, report]) => {
    const result = decideOn(changed([policy({ maxBatch: 16 }), ...changes]));
    expect(result).toMatchObject({ step, ...(report && { report }) });
    expect(result.memory.landing !== undefined).toBe(report !== undefined);
  });
});

const at = (turn: object) => [behind, member(), policy({ turn: { ticket: TICKET, ...turn } })];

testTable({
  places: [
    [
      'behind another',
      at({ place: 3, waitsFor: { is: 'pull', pr: 4 } }),
      WAIT,
      'Place 3 in the landing queue of main; waiting for #4 to land',
    ],
    ['far back', at({}), WAIT, 'In the landing queue of main, behind 20 or more others'],
  ],
});
