import { describe, expect, it } from 'vitest';
import { type BaseCi, baseCiState } from '../../../src/domain/landing/base-ci.ts';
import { type BatchCi, blameFor, decideBatchCi } from '../../../src/domain/landing/batch-ci.ts';
import type { Check } from '../../../src/domain/pull/checks.ts';

type State = Check['state'];
const [GRACE, TIMEOUT] = [120_000, 1_800_000];
const LIMITS = { grace: GRACE, timeout: TIMEOUT, maxReruns: 3 };
const NO_RULES = { byBranch: [], required: [], ignored: [] };
const requiring = (...byBranch: string[]) => ({ rules: { ...NO_RULES, byBranch } });
const LATE = { openFor: GRACE, quietFor: GRACE };
const READY_AND_LATE = { ...LATE, isDraft: false };

const status = (name: string, state: State = 'passed'): Check => ({ id: name, name, state });
const job = (name: string, state: State = 'passed', attempt = 1, workflow = 'ci.yml'): Check => ({
  ...status(name, state),
  run: { id: workflow.length, attempt, workflow, jobId: 1 },
});
const wholeRun = (state: State, attempt = 1): Check => ({
  ...status('CI', state),
  run: { id: 'ci.yml'.length, attempt, workflow: 'ci.yml' },
});
const [TEST, E2E] = [job('test'), status('buildkite')];
const both = (...checks: Check[]) => ({ onMembers: [checks, checks] });

describe('CI on a batch', () => {
  it.each<[string, Check[], Partial<BatchCi>, string]>([
    ['all expected tests passed, at once', [TEST], {}, 'pass'],
    ['a test runs', [job('test', 'running')], {}, 'wait'],
    ['a test makes no progress', [job('test', 'running')], { quietFor: TIMEOUT }, 'give-up'],
    ['a title check fails', [TEST, job('pr-title', 'failed')], {}, 'pass'],
    [
      'a required CLA never answers',
      [TEST, status('license/cla', 'running')],
      requiring('test', 'license/cla'),
      'pass',
    ],
    ['a required policy bot is absent', [TEST], requiring('test', 'policy-bot: main'), 'pass'],
    ['a review service runs', [TEST, status('CodeRabbit', 'running')], {}, 'pass'],
    [
      'a test fails that only the repository does not require',
      [TEST, job('x', 'failed')],
      { isHalf: true, rules: { ...NO_RULES, required: ['test'], othersMustPass: true } },
      'fail',
    ],
    ['an ignored check fails', [TEST, job('x', 'failed')], { rules: { ...NO_RULES, ignored: ['x'] } }, 'pass'],
    ['optional checks run and fail', [TEST, job('a', 'running'), job('b', 'failed')], requiring('test'), 'pass'],
    ['only a CLA is required, and a test fails', [job('test', 'failed')], requiring('license/cla'), 'rerun'],
    ['only a check that cannot test passed', [status('license/cla')], READY_AND_LATE, 'give-up'],
    ['nothing has started yet', [], {}, 'wait'],
    ['nothing starts on the draft', [], LATE, 'end-draft'],
    ['nothing has started since the draft ended', [], { openFor: GRACE, isDraft: false }, 'wait'],
    ['nothing starts at all', [], READY_AND_LATE, 'give-up'],
    ['a test is skipped on the draft', [job('lint'), job('test', 'skipped')], {}, 'end-draft'],
    ['the whole run is skipped on the draft', [wholeRun('skipped')], {}, 'end-draft'],
    ['a matrix is skipped on the draft', [job('test', 'skipped')], both(job('test (linux)')), 'end-draft'],
    ['a test stays skipped', [job('lint'), job('test', 'skipped')], READY_AND_LATE, 'give-up'],
    ['a test is skipped on the members too', [TEST, job('x', 'skipped')], both(TEST, job('x', 'skipped')), 'pass'],
    [
      'a summary job fails because of a skip',
      [
        { ...job('test', 'skipped'), endedAt: 1 },
        { ...job('all', 'failed'), endedAt: 2 },
      ],
      {},
      'end-draft',
    ],
    [
      'a test is skipped because of a failure',
      [
        { ...job('build', 'failed'), endedAt: 1 },
        { ...job('test', 'skipped'), endedAt: 1 },
      ],
      {},
      'rerun',
    ],
    ['a test of the members is still to come', [TEST], both(TEST, E2E), 'wait'],
    ['it is missing on the draft', [TEST], { ...both(TEST, E2E), ...LATE }, 'end-draft'],
    ['it never comes', [TEST], { ...both(TEST, E2E), ...READY_AND_LATE }, 'give-up'],
    ['a test of one member never comes', [TEST], { onMembers: [[TEST, E2E], [TEST]], ...READY_AND_LATE }, 'pass'],
    ['a required job follows an optional one', [job('build', 'running')], { ...requiring('test'), ...LATE }, 'wait'],
    ['a required test is absent', [TEST], { ...requiring('test', 'e2e'), ...READY_AND_LATE }, 'give-up'],
    ['ci.required names an absent test', [TEST], { rules: { ...NO_RULES, required: ['test', 'e2e*'] } }, 'wait'],
    ['a run waits for approval', [wholeRun('held')], {}, 'give-up'],
    ['the run of a required test waits for approval', [wholeRun('held')], requiring('test'), 'give-up'],
    ['a job fails', [job('test', 'failed')], {}, 'rerun'],
    ['a job fails while another runs', [job('test', 'failed'), job('b', 'running')], {}, 'wait'],
    ['a job fails in a half', [job('test', 'failed')], { isHalf: true }, 'fail'],
    ['a job fails with ci.max_reruns = 0', [job('test', 'failed')], { maxReruns: 0 }, 'fail'],
    ['a job fails twice', [job('test', 'failed', 2)], { quietFor: 5000 }, 'fail'],
    ['the failure may be of the old attempt', [job('test', 'failed', 2)], {}, 'wait'],
    [
      'the new attempt has no jobs yet',
      [job('test', 'failed', 2), wholeRun('running', 2)],
      { ...requiring('test'), ...LATE },
      'wait',
    ],
    ['a status fails, which Gru cannot run again', [TEST, status('buildkite', 'failed')], {}, 'fail'],
    ['a failure cancels the other jobs', [job('test', 'failed'), job('b', 'interrupted')], { isHalf: true }, 'fail'],
    ['a job is interrupted in a half', [job('test', 'interrupted', 3)], { isHalf: true, ...LATE }, 'rerun'],
    ['a job is interrupted too often', [job('test', 'interrupted', 4)], LATE, 'give-up'],
  ])('%s', (_, checks, more, step) => {
    const usual = { ...LIMITS, ...both(TEST), rules: NO_RULES, isDraft: true, isHalf: false, openFor: 0, quietFor: 0 };
    expect(decideBatchCi({ ...usual, checks, ...more }).do).toBe(step);
  });

  it.each<[string, Check[], boolean, string]>([
    ['both fail on the base', [job('a', 'failed'), job('b', 'failed')], true, 'base-red'],
    ['one passes on the base', [job('a', 'failed'), job('b')], true, 'red'],
    ['another workflow has that job', [job('a', 'failed'), job('b', 'failed', 1, 'docs.yml')], true, 'red'],
    ['one still runs on the base', [job('a', 'failed'), job('b', 'running')], true, 'pending'],
    ['one hangs on the base', [job('a', 'failed'), job('b', 'running')], false, 'red'],
  ])('two jobs fail, and %s', (_, onBase, mayWait, result) => {
    expect(blameFor([job('a', 'failed'), job('b', 'failed')], onBase, mayWait)).toBe(result);
  });
});

describe('CI on the base', () => {
  it.each<[string, Check[], Partial<BaseCi>, string]>([
    ['its tests passed', [TEST], {}, 'green'],
    ['an optional check fails', [TEST, job('deploy', 'failed')], requiring('test'), 'green'],
    ['the required check never runs on the base', [job('test', 'failed')], requiring('Summary'), 'worth-rerun'],
    ['a deployment waits for approval', [TEST, job('deploy', 'held')], {}, 'green'],
    ['a test runs', [job('test', 'running')], {}, 'pending'],
    ['a test hangs', [job('test', 'running')], { quietFor: TIMEOUT }, 'untested'],
    ['nothing has started yet', [], {}, 'pending'],
    ['nothing starts', [], { quietFor: GRACE }, 'untested'],
    ['a usual test is still to come', [TEST], { earlier: [TEST, E2E] }, 'pending'],
    ['a usual test never comes', [TEST], { earlier: [TEST, E2E], quietFor: GRACE }, 'green'],
    ['a job fails', [job('test', 'failed')], {}, 'worth-rerun'],
    ['the failure may be of the old attempt', [job('test', 'failed', 2)], {}, 'pending'],
    ['a job fails twice', [job('test', 'failed', 2)], { quietFor: 5000 }, 'red'],
    ['a job is interrupted too often', [job('a'), job('test', 'interrupted', 4)], { quietFor: 5000 }, 'untested'],
  ])('%s', (_, checks, more, state) => {
    expect(baseCiState({ ...LIMITS, rules: NO_RULES, earlier: [TEST], quietFor: 0, checks, ...more }).is).toBe(state);
  });
});
