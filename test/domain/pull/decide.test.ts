import { describe, expect, it } from 'vitest';
import { decide } from '../../../src/domain/pull/decide.ts';
import {
  BASE_HEAD,
  check,
  comment,
  decideOn,
  HEAD,
  HOUR,
  inline,
  MINUTE,
  mergeable,
  NOW,
  OLD_HEAD,
  PUSHED,
  removeCi,
  reply,
  review,
  SECOND,
} from './case.ts';

import {
  ASK,
  after,
  answers,
  BOT,
  blocked,
  type Change,
  changed,
  checks,
  DEQUEUES,
  draft,
  ejected,
  FIXES,
  head,
  issue,
  JUDGES,
  judged,
  justPushed,
  MERGES,
  memory,
  NO_CHECK,
  NOT_ASKED,
  OBJECTED,
  OTHER,
  policy,
  pull,
  queued,
  type Row,
  red,
  rules,
  STAYS_BLOCKED,
  STRANGER,
  said,
  TAKE_LABEL_OFF,
  testTable,
  UNBLOCKS,
  UNSURE,
  unapproved,
  WAIT,
} from './table.ts';

const TABLE: Record<string, Row[]> = {
  'the end': [
    ['merged', [pull({ state: 'merged' })], { do: 'finish', head: HEAD }, '#7 is merged'],
    [
      'merged, which closed the issue',
      [pull({ state: 'merged' }), issue({ open: false })],
      { do: 'finish' },
      '#7 is merged',
    ],
    ['closed', [pull({ state: 'closed' })], { do: 'abandon' }, '#7 was closed without merging'],
    [
      'issue closed',
      [issue({ open: false })],
      { do: 'orphan' },
      'The issue was closed; reopen it to go on, or abandon the Minion',
    ],
    ['issue reopened', [memory({ orphaned: true })], { do: 'unpark' }, 'The issue is open again'],
    ['an early draft', [policy({ building: true })], { do: 'proceed' }, 'Going on'],
  ],
  CI: [
    [
      'running',
      [checks(check('running'))],
      { ...WAIT, until: NOW + 30 * MINUTE, checksOf: [HEAD] },
      'Waiting for test to finish',
    ],
    [
      'one red, one running',
      [checks(check('failed'), check('running', { name: 'lint' }))],
      WAIT,
      'Waiting for lint to finish',
    ],
    ['awaiting approval', [checks(check('held'))], WAIT, 'Waiting for a maintainer to approve the run of test'],
    [
      'never ending',
      [checks(check('running')), after(30 * MINUTE)],
      { do: 'block' },
      'CI has made no progress for 30m. Waiting for test to finish',
    ],
    ['one passed, one skipped', [checks(check('passed'), check('skipped', { name: 'deploy' }))], ...MERGES],
    ['all skipped', [checks(check('skipped'))], ...NO_CHECK],
    [
      'none yet',
      [checks(), justPushed],
      { ...WAIT, until: NOW - SECOND + 2 * MINUTE },
      'Waiting for CI to start on aaaaaaa',
    ],
    ['none after the grace period', [checks()], ...NO_CHECK],
    ['none, and merge.without_ci', [checks(), policy({ mergeWithoutCi: true })], ...NO_CHECK],
    ['a required one missing', [rules({ requiredChecks: ['audit'] })], WAIT, 'Waiting for the required audit to start'],
    [
      'a workflow that may yet start',
      [pull({ workflows: ['CI', 'E2E'] }), justPushed],
      WAIT,
      'Waiting for E2E to start on aaaaaaa',
    ],
    ['a workflow that never started', [pull({ workflows: ['CI', 'Release'] })], ...MERGES],
    ['red', [red], ...FIXES],
    ['one that failed earlier is gone, and a person approved', [memory({ failedChecks: ['lint'] })], ...MERGES],
    [
      'one that failed earlier no longer runs',
      [memory({ failedChecks: ['lint'] }), unapproved],
      { do: 'block' },
      'lint failed on an earlier commit and did not run on aaaaaaa',
    ],
    [
      'a red commit status',
      [checks(check('failed', { run: undefined }))],
      { do: 'fix-ci', mayBeFlaky: false },
      FIXES[1],
    ],
    ['red after one fix', [red, memory({ fixAttempts: 1 })], { do: 'fix-ci' }, 'Fixing test (attempt 2 of 2)'],
    [
      'red after two',
      [red, memory({ fixAttempts: 2 })],
      { do: 'block', block: { until: 'ci-green', failingCommit: HEAD } },
      'test still fails after 2 fix attempts',
    ],
    [
      'cancelled',
      [checks(check('interrupted'))],
      { do: 'rerun', runs: [{ id: 900, attempt: 1 }] },
      'Running test (re-run 1 of 3)',
    ],
    ['flaky', [red, head({ flaky: true })], { do: 'rerun' }, 'Running test (re-run 1 of 3)'],
    [
      'cancelled a third time',
      [checks(check('interrupted')), head({ reruns: { count: 2, at: PUSHED, checks: [] } })],
      { ...WAIT, until: NOW + MINUTE },
      'Backing off before running test (re-run 3 of 3)',
    ],
    [
      'cancelled every time',
      [checks(check('interrupted')), head({ reruns: { count: 3, at: PUSHED, checks: [] } })],
      { do: 'block' },
      'test ended without a result, also after 3 re-runs',
    ],
    [
      'red on the base too',
      [red, pull({ baseChecks: [check('failed')] })],
      { do: 'report-red-base', baseHead: BASE_HEAD },
      'test also fails on main; waiting for it to be mended there',
    ],
    ['another check red on the base', [red, pull({ baseChecks: [check('failed', { name: 'lint' })] })], ...FIXES],
    [
      'the base mended',
      [red, memory({ baseRed: 'waiting' })],
      { do: 'update-branch' },
      'main is mended; updating the branch',
    ],
    [
      'GitHub shows the head before the push',
      [pull({ head: OLD_HEAD }), memory({ replaced: { sha: OLD_HEAD, at: NOW } })],
      WAIT,
      'Waiting for GitHub to show aaaaaaa',
    ],
  ],
  'no CI': [
    ['approved', [removeCi], ...MERGES],
    [
      'a confident judge',
      [removeCi, unapproved, judged(10)],
      WAIT,
      'This repository has no CI; waiting for a person to approve',
    ],
    ['merge.without_ci', [removeCi, unapproved, policy({ mergeWithoutCi: true })], ...JUDGES],
  ],
  drafts: [
    ['green', draft, { do: 'mark-ready', noCi: false }, 'CI is green; marking the pull request ready'],
    [
      'CI skips it',
      [...draft, checks()],
      { do: 'mark-ready', noCi: false },
      'No check is red or running; marking the pull request ready',
    ],
    [
      'no CI',
      [...draft, removeCi],
      { do: 'mark-ready', noCi: true },
      'No check is red or running; marking the pull request ready',
    ],
    ['red', [...draft, red], ...FIXES],
    [
      'made one again',
      [pull({ draft: true })],
      WAIT,
      'Someone made the pull request a draft again; waiting until it is ready',
    ],
  ],
  feedback: [
    ['a comment', [said(ASK)], ...answers('conversation-101')],
    ['an inline comment', [said(inline('Why?'))], ...answers('thread-5')],
    ['a review body', [said(review('COMMENTED', { number: 2, body: 'Why?' }))], ...answers('review-2')],
    ['a comment on the issue', [said({ ...ASK, channel: 'issue' })], ...answers('issue-101')],
    [
      'from the account that Gru runs as',
      [said({ ...ASK, author: 'gru', standing: 'self' })],
      ...answers('conversation-101', 'gru'),
    ],
    ['from a trusted bot', [said({ ...ASK, ...BOT })], ...answers('conversation-101', 'linter[bot]')],
    ['before red CI', [said(ASK), red], ...answers('conversation-101')],
    [
      'a moment old',
      [said({ ...ASK, createdAt: NOW })],
      { ...WAIT, until: NOW + 10 * SECOND },
      'Waiting for maintainer to finish commenting',
    ],
    ['from a stranger', [said({ ...ASK, ...STRANGER })], ...MERGES],
    ['thanks', [said(comment('Thanks! 🎉'))], ...MERGES],
    ['an empty review', [said(review('COMMENTED', OTHER))], ...MERGES],
    ['a thread that people settled', [said(inline('Why?', true))], ...JUDGES],
    ['answered', [said(ASK, reply(['conversation-101']))], ...JUDGES],
    [
      "answered by a stranger in Gru's words",
      [said(ASK, reply(['conversation-101'], STRANGER))],
      ...answers('conversation-101'),
    ],
    [
      'a bot that never stops',
      [said({ ...ASK, ...BOT }), memory({ botRounds: 5 })],
      { do: 'block' },
      'linter[bot] has more to say after 5 rounds with no word from a person',
    ],
    [
      "the operator's message",
      [policy({ hasMessage: true })],
      { do: 'answer-feedback', feedback: [] },
      "Acting on the operator's message",
    ],
  ],
  'reviews and branch rules': [
    ['changes requested', [said(review('CHANGES_REQUESTED', OTHER))], ...OBJECTED],
    ['changes requested of an older head', [said(review('CHANGES_REQUESTED', OTHER, OLD_HEAD))], ...OBJECTED],
    [
      'changes requested, then a comment',
      [said(review('CHANGES_REQUESTED', OTHER), review('COMMENTED', { ...OTHER, number: 3 }))],
      ...OBJECTED,
    ],
    ['changes requested by a stranger', [said(review('CHANGES_REQUESTED', STRANGER))], ...MERGES],
    ['a dismissed review', [said(review('DISMISSED', OTHER))], ...MERGES],
    ['two approvals required', [rules({ approvals: 2 })], WAIT, 'Waiting for the approving review that main requires'],
    [
      'threads to resolve',
      [rules({ resolvedThreads: true }), pull({ unresolvedThreads: 2 })],
      WAIT,
      'Waiting for 2 threads to be resolved, as main requires',
    ],
    [
      'a conflict',
      [pull({ mergeable: 'conflict' })],
      { do: 'update-branch', method: 'merge' },
      'The branch conflicts with main; updating the branch',
    ],
    ['behind', [pull({ mergeState: 'behind' })], WAIT, 'Joining the landing queue of main'],
    [
      'a conflict that git does not see',
      [pull({ mergeable: 'conflict' }), head({ contains: { baseHead: BASE_HEAD, at: NOW } })],
      WAIT,
      'The branch is up to date; waiting for GitHub to notice',
    ],
    [
      'a conflict that stays',
      [pull({ mergeable: 'conflict' }), memory({ failedUpdates: 2 })],
      { do: 'block' },
      'The branch conflicts with main, and 2 attempts to resolve that failed',
    ],
    [
      'GitHub unsure for good',
      [pull({ mergeable: 'unknown' }), after(30 * MINUTE)],
      { do: 'block' },
      'GitHub has not said for 30m whether the pull request can merge',
    ],
    ['GitHub unsure', [pull({ mergeable: 'unknown' })], ...UNSURE],
    [
      'an unseen rule',
      [pull({ mergeState: 'blocked' }), after(2 * MINUTE)],
      { do: 'block' },
      'A rule of main that Gru cannot see holds the merge back',
    ],
    [
      'GitHub slow to see an objection withdrawn',
      [
        pull({ mergeState: 'blocked' }),
        said(review('CHANGES_REQUESTED', OTHER)),
        after(HOUR),
        said(review('APPROVED', { ...OTHER, number: 3 })),
      ],
      ...UNSURE,
    ],
  ],
  'opt-in, approval and the judge': [
    ['nothing in the way', [], ...MERGES],
    ['no opt-in', [pull({ labels: ['readyToMerge'] })], ...NOT_ASKED],
    ['merge.auto', [pull({ labels: ['readyToMerge'] }), policy({ alwaysMerge: true })], ...MERGES],
    [
      'opt-in on the issue',
      [pull({ labels: [] }), issue({ autoMerge: true })],
      { do: 'label', change: { add: ['autoMerge'] } },
      'Noting the wish to merge',
    ],
    ['opt-in taken off the issue', [memory({ optIn: 'issue' })], ...NOT_ASKED],
    [
      '--auto-merge, label taken off',
      [pull({ labels: ['readyToMerge'] }), policy({ askedToMerge: true }), memory({ optIn: 'flag' })],
      ...NOT_ASKED,
    ],
    [
      'not labelled yet',
      [pull({ labels: ['autoMerge'] })],
      { do: 'label', change: { add: ['readyToMerge'] } },
      'Passed the merge gate',
    ],
    ['no approval', [unapproved], ...JUDGES],
    ['an older head approved', [unapproved, said(review('APPROVED', {}, OLD_HEAD))], ...JUDGES],
    ['a stranger approved', [unapproved, said(review('APPROVED', STRANGER))], ...JUDGES],
    ['a bot approved', [unapproved, said(review('APPROVED', BOT))], ...JUDGES],
    ['LGTM after the push', [unapproved, said(comment('LGTM!'))], ...MERGES],
    [
      'LGTM before the push',
      [unapproved, said(comment('LGTM', { number: 99, createdAt: PUSHED - MINUTE }))],
      ...JUDGES,
    ],
    [
      'LGTM, then a force-push to a commit that CI checked earlier',
      [unapproved, said(comment('LGTM')), after(MINUTE), pull({ head: OLD_HEAD })],
      { do: 'judge', head: OLD_HEAD },
      'Judging whether 0000000 may merge',
    ],
    ['LGTM with a but', [unapproved, said(comment('LGTM, but rename it'))], ...answers('conversation-101')],
    ['judged 8', [unapproved, judged(8)], MERGES[0], 'The judge gave 8/10; merging aaaaaaa'],
    [
      'judged 7',
      [unapproved, judged(7)],
      { do: 'ask-for-review', quote: 'Risky.' },
      'Merge readiness is 7/10, below 8',
    ],
    ['no verdict', [unapproved, judged(null)], { do: 'ask-for-review' }, 'The judge gave no verdict'],
    ['an older head judged', [unapproved, judged(10), head({ sha: OLD_HEAD })], ...JUDGES],
    [
      'handed to a person',
      [unapproved, judged(7, true), pull({ labels: ['autoMerge', 'readyToMerge', 'needsHumanReview'] })],
      WAIT,
      'Needs human review; waiting for a person to approve it',
    ],
    ['handed back', [unapproved, judged(7, true)], ...JUDGES],
  ],
  merging: [
    ['merge.method', [policy({ method: 'rebase' })], { do: 'merge', method: 'rebase' }, MERGES[1]],
    [
      'a method that is not allowed',
      [policy({ method: 'rebase' }), rules({ methods: ['merge'] })],
      { do: 'merge', method: 'merge' },
      MERGES[1],
    ],
    [
      'refused once',
      [head({ refusal: { count: 1, at: NOW, reason: 'No.' } })],
      { ...WAIT, until: NOW + 2 * SECOND },
      'GitHub refused the merge; trying again. No.',
    ],
    [
      'refused three times',
      [head({ refusal: { count: 3, at: NOW, reason: 'No.' } })],
      { do: 'block' },
      'GitHub refuses the merge: No',
    ],
    [
      'refused three times as the base moved',
      [head({ refusal: { count: 3, at: PUSHED, reason: 'Base branch was modified.' } })],
      ...MERGES,
    ],
    [
      'ejected by a conflict',
      [...queued, ejected(), pull({ mergeable: 'conflict' })],
      { do: 'update-branch' },
      'The branch conflicts with main; updating the branch',
    ],
    ['a merge queue', [rules({ queue: true })], { do: 'merge', queue: true }, 'maintainer approved; queueing aaaaaaa'],
    ['queued', [...queued, pull({ inQueue: true })], WAIT, 'In the merge queue'],
    [
      'queued, then objected to',
      [...queued, pull({ inQueue: true }), said(review('CHANGES_REQUESTED', OTHER))],
      ...DEQUEUES,
    ],
    ['queued, then opted out', [...queued, pull({ inQueue: true, labels: ['readyToMerge'] })], ...DEQUEUES],
    ['queued, then the issue closed', [...queued, pull({ inQueue: true }), issue({ open: false })], ...DEQUEUES],
    [
      'ejected by a check',
      [...queued, ejected(check('failed'))],
      { do: 'fix-ci', commit: 'c'.repeat(40) },
      'Fixing test, which failed in the merge queue',
    ],
    [
      'ejected otherwise',
      [...queued, ejected()],
      { do: 'note-ejection' },
      'The merge queue dropped the pull request (failed checks)',
    ],
  ],
  parked: [
    ['blocked', [blocked()], ...STAYS_BLOCKED],
    ['a writer replies', [blocked(), said(ASK)], { do: 'unpark', byPerson: true }, 'maintainer replied'],
    ['a stranger replies', [blocked(), said({ ...ASK, ...STRANGER })], ...STAYS_BLOCKED],
    ['a bot replies', [blocked(), said({ ...ASK, ...BOT })], ...STAYS_BLOCKED],
    ['a comment from before the block', [blocked(undefined, ['conversation-101']), said(ASK)], ...STAYS_BLOCKED],
    ['CI still red', [blocked('ci-green'), red], ...STAYS_BLOCKED],
    ['CI green', [blocked('ci-green')], ...UNBLOCKS],
    [
      'CI green, but a workflow may yet start',
      [blocked('ci-green'), pull({ workflows: ['CI', 'Release'] }), justPushed],
      { ...STAYS_BLOCKED[0], until: NOW - SECOND + 2 * MINUTE },
      STAYS_BLOCKED[1],
    ],
    ['the conflict gone', [blocked('no-conflict')], ...UNBLOCKS],
    [
      '--monitor-timeout',
      [policy({ watchFor: HOUR })],
      { do: 'stop-watching' },
      'Its `--monitor-timeout` of 1h has passed',
    ],
    [
      'not watching',
      [memory({ unwatched: true })],
      { do: 'wait', state: 'paused' },
      'Not watching the pull request until it is resumed',
    ],
  ],
};

testTable(TABLE);

it('waits for a check from outside Actions that the last merged pull request got', () => {
  const c = changed([justPushed, pull({ usualChecks: ['buildkite'], labels: ['autoMerge'] })]);
  expect(decideOn(c)).toMatchObject({ step: WAIT, reason: 'Waiting for buildkite to start on aaaaaaa' });
});

it('goes on by itself when the time of its block is up', () => {
  const untilTomorrow = memory({ block: { reason: 'It is stuck', needs: 'Wait.', liftsAt: NOW + HOUR, known: [] } });
  expect(decideOn(changed([untilTomorrow])).step).toMatchObject({ state: 'blocked', until: NOW + HOUR });
  expect(decideOn(changed([untilTomorrow, after(HOUR)])).step).toEqual({ do: 'unpark', byPerson: false });
});

it('judges again when a person has retargeted the base', () => {
  const confident = [unapproved, judged(9), after(SECOND)];
  expect(decideOn(changed(confident)).step.do).toBe('merge');
  expect(decideOn(changed([...confident, pull({ base: 'release' })])).step.do).toBe('judge');
});

it('answers in the end though the comments never stop', () => {
  const c = changed([policy({ settle: 10 * SECOND }), pull({ labels: ['autoMerge'] })]);
  const steps = Array.from({ length: 30 }, (_, index) => {
    c.comments.push(comment('And this.', { number: 100 + index, createdAt: c.now }));
    const { step } = decideOn(c);
    after(5 * SECOND)(c);
    return step.do;
  });
  expect(steps.indexOf('answer-feedback')).toBe(24);
});

describe('what needs a person', () => {
  const workflow = pull({ protection: ['.github/workflows/ci.yml'] });
  const asks = { do: 'ask-for-review' };
  const labelled = pull({ labels: ['autoMerge', 'needsHumanReview'] });
  const edited = issue({ edit: { text: { fingerprint: 'new', title: 'New' }, by: 'stranger' } });
  it.each<Row>([
    ['a protected path gets no judge', [unapproved, workflow], asks, '`.github/workflows/ci.yml`, which is protected'],
    ['nor does a verdict count for it', [unapproved, workflow, judged(10)], asks, 'protected'],
    ['a list too long to read', [unapproved, pull({ protection: 'unreadable' }), judged(10)], asks, 'too many files'],
    ['it asks once', [unapproved, workflow, labelled], { do: 'wait' }, 'Needs human review'],
    ['an approval merges it', [workflow], { do: 'merge' }, 'maintainer approved'],
    ['a stranger’s edit stops a merge', [edited], { do: 'block' }, 'edited by stranger'],
    ['and the first version', [edited, policy({ building: true })], { do: 'block' }, 'edited by stranger'],
  ])('%s', (_, changes, step, reason) => {
    expect(decideOn(changed(changes))).toMatchObject({ step, reason: expect.stringContaining(reason) });
  });
});

describe('gru:ready-to-merge', () => {
  it.each<[string, Change]>([
    ['red CI', red],
    ['running CI', checks(check('running'))],
    ['a conflict', pull({ mergeable: 'conflict' })],
    ['feedback', said(ASK)],
    ['an objection', said(review('CHANGES_REQUESTED', OTHER))],
    ['a draft', pull({ draft: true })],
  ])('comes off before anything is done about %s', (_, change) => {
    expect(decideOn(changed([change])).step).toMatchObject(TAKE_LABEL_OFF);
  });

  it('stays while GitHub works out a moved base', () => {
    expect(decideOn(changed([pull({ mergeable: 'unknown', mergeState: 'unknown' })])).step.do).toBe('wait');
  });
});

it('renews the budgets once CI is green and nothing conflicts', () => {
  const { memory: next } = decideOn(changed([memory({ fixAttempts: 2, failedUpdates: 2 })]));
  expect(next).toMatchObject({ fixAttempts: 0, failedUpdates: 0 });
});

it('goes on building while there is no pull request', () => {
  const c = mergeable();
  expect(decide({ issue: c.issue, comments: [] }, c.memory, c.policy, NOW).step).toEqual({ do: 'proceed' });
});
