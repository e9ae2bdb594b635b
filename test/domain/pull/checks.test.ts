import { describe, expect, it } from 'vitest';
import type { Check } from '../../../src/domain/pull/checks.ts';
import type { Pull } from '../../../src/domain/pull/snapshot.ts';
import { check, decideOn, HEAD, HOUR, MINUTE, NOW, removeCi, review, SECOND } from './case.ts';

import {
  after,
  blocked,
  changed,
  checks,
  draft,
  FIXES,
  head,
  judged,
  MERGES,
  memory,
  NO_CHECK,
  OTHER,
  policy,
  pull,
  red,
  rules,
  said,
  TAKE_LABEL_OFF,
  testTable,
  unapproved,
  WAIT,
} from './table.ts';

const status = (name: string, state: Check['state'], facts: Partial<Check> = {}) =>
  check(state, { name, run: undefined, ...facts });
const PASSED = check('passed');
const RABBIT = status('CodeRabbit', 'passed');
const COPILOT = {
  name: 'Agent',
  run: { id: 5, attempt: 1, workflow: 'copilot-pull-request-reviewer', isBuiltIn: true },
};
const POLICY = status('policy-bot: main', 'running', { summary: '0/1 rules approved' });
const PREVIEW = status('preview', 'failed', { startedAt: NOW - 5 * MINUTE });
const requiresTest = rules({ requiredChecks: ['test'] });
const optionalRed = [requiresTest, checks(PASSED, PREVIEW)];
const lookedAt = memory({ lookedAt: ['preview'] });
const LOOKS = [
  { do: 'fix-ci', checks: ['preview'], isOptional: true },
  'Looking at preview, which is not required',
] as const;
const ASKS = [{ do: 'ask-for-review' }, 'preview is not required, but has not passed'] as const;
const UNTESTED = [
  { do: 'block' },
  'No check ran on aaaaaaa that tests the code, though this repository has CI',
] as const;
const AWAITS_POLICY = [
  { ...WAIT, checksOf: [HEAD] },
  'Waiting for a person to act on policy-bot: main (0/1 rules approved)',
] as const;

testTable({
  'a check that does not start again after a new title': [
    [
      'is waited for only until the grace period ends',
      [red, after(HOUR), head({ reruns: { count: 1, at: NOW + HOUR, checks: ['test-1'] } })],
      { ...WAIT, until: NOW + HOUR + 2 * MINUTE },
      'Waiting for test to finish',
    ],
    [
      'wakes a blocked Minion then',
      [red, blocked('ci-ends'), head({ reruns: { count: 1, at: NOW, checks: ['test-1'] } })],
      { do: 'wait', state: 'blocked', until: NOW + 2 * MINUTE },
      'It is stuck',
    ],
  ],
  'checks that are not tests': [
    ['a review service alone', [checks(RABBIT)], ...NO_CHECK],
    ["Copilot's run alone", [checks(check('passed', COPILOT))], ...NO_CHECK],
    [
      'a CLA and a labeler',
      [checks(status('license/cla', 'passed'), check('passed', { name: 'labeler' }))],
      ...UNTESTED,
    ],
    [
      'in a repository without CI',
      [removeCi, unapproved, judged(10), checks(RABBIT, status('DCO', 'passed'))],
      WAIT,
      'This repository has no CI; waiting for a person to approve',
    ],
    [
      'a job that ci.required names is a test',
      [policy({ requiredChecks: ['triage'] }), checks(check('passed', { name: 'triage' }))],
      ...MERGES,
    ],
    ['a review service never is', [policy({ requiredChecks: ['CodeRabbit'] }), checks(RABBIT)], ...UNTESTED],
    ['a review service fails', [checks(PASSED, status('CodeRabbit', 'failed'), check('failed', COPILOT))], ...MERGES],
    [
      'a review service is at work',
      [checks(PASSED, status('CodeRabbit', 'running', { startedAt: NOW - MINUTE }))],
      { ...WAIT, until: NOW + 14 * MINUTE },
      'Waiting for CodeRabbit to finish its review',
    ],
    ['a review service never ends', [checks(PASSED, status('CodeRabbit', 'running'))], ...MERGES],
    [
      'a required review service fails',
      [rules({ requiredChecks: ['CodeRabbit'] }), checks(PASSED, status('CodeRabbit', 'failed'))],
      WAIT,
      'Waiting for a person to act on CodeRabbit',
    ],
    [
      'a title check fails',
      [checks(PASSED, status('Semantic PR', 'failed'))],
      { do: 'fix-ci' },
      'Fixing Semantic PR (attempt 1 of 2)',
    ],
    [
      'a built-in run is not run again',
      [checks(PASSED, check('interrupted', { name: 'pages', run: { ...COPILOT.run, workflow: 'pages' } }))],
      { do: 'block' },
      'pages ended without a result',
    ],
    ['a job that may fail', [checks(PASSED, check('failed', { name: 'nightly', mayFail: true }))], ...MERGES],
  ],
  'ci.ignore and ci.required': [
    ['an ignored check is red', [policy({ ignoredChecks: ['Prev*'] }), checks(PASSED, PREVIEW)], ...MERGES],
    ['an ignored check is no pass', [policy({ ignoredChecks: ['test'] })], ...NO_CHECK],
    ['a required check cannot be ignored', [policy({ ignoredChecks: ['*'] }), requiresTest, red], ...FIXES],
    [
      'one is missing',
      [policy({ requiredChecks: ['build (*)'] })],
      WAIT,
      'Waiting for the required build (*) to start',
    ],
    [
      'one was skipped',
      [policy({ requiredChecks: ['build'] }), checks(PASSED, check('skipped', { name: 'build' }))],
      WAIT,
      'Waiting for the required build to start',
    ],
  ],
  'an optional check that is red': [
    ['gets one look', optionalRed, ...LOOKS],
    [
      'is not optional if only the repository names a check',
      [policy({ requiredChecks: ['test'], othersMustPass: true }), checks(PASSED, PREVIEW)],
      { do: 'fix-ci' },
      'Fixing preview (attempt 1 of 2)',
    ],
    ['also under ci.required', [policy({ requiredChecks: ['test'] }), checks(PASSED, PREVIEW)], ...LOOKS],
    [
      'then does not keep a draft',
      [...optionalRed, lookedAt, ...draft],
      { do: 'mark-ready' },
      'CI is green; marking the pull request ready',
    ],
    ['holds a merge by the judge', [...optionalRed, lookedAt, unapproved, judged(10)], ...ASKS],
    ['holds a merge on an earlier approval', [...optionalRed, lookedAt], ...ASKS],
    [
      'passes with a later approval',
      [...optionalRed, said(review('APPROVED', { number: 9, createdAt: NOW - MINUTE }))],
      ...MERGES,
    ],
    [
      'also if a label runs it again',
      [
        ...optionalRed,
        after(SECOND),
        said(review('APPROVED', { number: 9, createdAt: NOW - MINUTE })),
        checks(PASSED, { ...PREVIEW, id: 'again', startedAt: NOW }),
      ],
      ...MERGES,
    ],
    ['is not waited for on the base', [...optionalRed, unapproved, pull({ baseChecks: [PASSED, PREVIEW] })], ...ASKS],
    [
      'is not fixed by no longer running',
      [requiresTest, unapproved, judged(10), memory({ failedChecks: ['preview'] })],
      ...ASKS,
    ],
    [
      'is shown with a required one',
      [requiresTest, lookedAt, checks(check('failed'), PREVIEW)],
      { do: 'fix-ci' },
      'Fixing test and preview (attempt 1 of 2)',
    ],
    [
      'is not optional if none is required',
      [checks(PASSED, PREVIEW), lookedAt],
      { do: 'fix-ci' },
      'Fixing preview (attempt 1 of 2)',
    ],
  ],
  'a check that waits for a person': [
    ['is named', [checks(PASSED, POLICY)], ...AWAITS_POLICY],
    ['is no timeout', [checks(PASSED, POLICY), pull({ mergeState: 'blocked' }), after(5 * HOUR)], ...AWAITS_POLICY],
    [
      'does not keep a draft',
      [checks(PASSED, POLICY), ...draft],
      { do: 'mark-ready' },
      'No check is red or running; marking the pull request ready',
    ],
    ['does not delay a fix', [checks(check('failed'), POLICY)], ...FIXES],
    [
      'a visual review gets no agent',
      [checks(PASSED, status('percy/shop', 'failed', { summary: '2 visual changes need review' }))],
      WAIT,
      'Waiting for a person to act on percy/shop (2 visual changes need review)',
    ],
    [
      'a visual test that still runs',
      [checks(PASSED, status('UI Tests', 'running', { summary: 'Running 40 tests' }))],
      WAIT,
      'Waiting for UI Tests to finish',
    ],
    [
      'a run to approve is no timeout',
      [checks(check('held')), after(5 * HOUR)],
      WAIT,
      'Waiting for a maintainer to approve the run of test',
    ],
  ],
});

describe('a workflow that runs on labels', () => {
  const labelCheck = (state: Check['state']) => checks(PASSED, check(state, { name: 'required-labels' }));
  const notOptedIn = pull({ labels: ['readyToMerge'] });

  it('does not take gru:ready-to-merge off while it runs', () => {
    expect(decideOn(changed([notOptedIn, after(SECOND), labelCheck('running')])).step.do).toBe('wait');
  });

  it('does not hide an objection while it runs', () => {
    const c = changed([notOptedIn, after(SECOND), labelCheck('running'), said(review('CHANGES_REQUESTED', OTHER))]);
    expect(decideOn(c).step).toMatchObject(TAKE_LABEL_OFF);
  });

  it('makes Gru merge without the label after it has failed on it twice', () => {
    const round = [labelCheck('passed'), after(SECOND), labelCheck('failed'), after(SECOND)];
    const unlabelled = [pull({ labels: ['autoMerge'] }), labelCheck('passed')];
    expect(decideOn(changed([...round, ...unlabelled])).step.do).toBe('label');
    expect(decideOn(changed([...round, ...round, ...unlabelled])).step.do).toBe('merge');
  });

  it('cannot lift a block for ever', () => {
    expect(decideOn(changed([blocked('ci-green'), memory({ selfLifts: 2 })])).step.do).toBe('unpark');
    expect(decideOn(changed([blocked('ci-green'), memory({ selfLifts: 3 })])).step).toMatchObject({ state: 'blocked' });
  });
});

it('never keeps gru:ready-to-merge beside gru:needs-human-review', () => {
  const needsReview = (...others: Pull['labels']) => [
    unapproved,
    judged(3, true),
    pull({ labels: ['autoMerge', 'needsHumanReview', ...others] }),
  ];
  expect(decideOn(changed(needsReview('readyToMerge'))).step).toMatchObject(TAKE_LABEL_OFF);
  expect(decideOn(changed(needsReview())).step.do).toBe('wait');
});
