import { waitsForPerson } from '../pull/check-kinds.ts';
import { type Check, isRed, isSameCheck } from '../pull/checks.ts';
import { type CheckRules, isRequired, isTest } from '../pull/counted-checks.ts';
import { matchesGlob } from '../text/glob.ts';
import {
  type CiLimits,
  decidingChecks,
  hasResult,
  hasStarted,
  isRunning,
  mayBeOldAttempt,
  type Run,
  requiredTestNames,
  runsToRepeat,
} from './deciding-checks.ts';

export interface BatchCi extends CiLimits {
  /** Every check on the batch's head. */
  checks: Check[];
  /** The checks on each member's head, which show what to expect. */
  onMembers: Check[][];
  rules: CheckRules;
  isDraft: boolean;
  isHalf: boolean;
  /** How long the pull request has been open, in milliseconds. */
  openFor: number;
  /** How long neither a test nor the draft state has changed. */
  quietFor: number;
}

export type BatchCiStep =
  | { do: 'wait' | 'end-draft' | 'pass' }
  | { do: 'rerun'; runs: Run[] }
  | { do: 'fail'; failed: Check[] }
  | { do: 'give-up'; why: string };

/** Decides what CI says about a batch. */
export function decideBatchCi(ci: BatchCi): BatchCiStep {
  const { checks, rules, isDraft, quietFor } = ci;
  const known = [...ci.onMembers.flat(), ...checks];
  // An optional test that a member may merge without cannot fail the batch.
  const isExcused = (check: Check): boolean =>
    !isRequired(check.name, rules) && ci.onMembers.flat().some((other) => isRed(other) && isSameCheck(other, check));
  const deciding = (all: Check[]): Check[] => decidingChecks(all, rules, known).filter((check) => !isExcused(check));
  const tests = deciding(checks);
  const ranOnMembers = ci.onMembers.map((each) => deciding(each).filter(hasResult));
  const absent = ranOnMembers.flat().filter((expected) => !hasStarted(expected, tests));
  const wait: BatchCiStep =
    quietFor < ci.timeout ? { do: 'wait' } : { do: 'give-up', why: 'CI made no progress within ci.timeout' };

  const isHeld = (check: Check): boolean =>
    check.state === 'held' && absent.some(({ run }) => run && run.workflow === check.run?.workflow);
  if (tests.some(waitsForPerson) || checks.some(isHeld)) return { do: 'give-up', why: 'a run waits for approval' };

  // This comes before failures, since a job that sums up the others fails if they were skipped on a draft.
  const skipped = absent.filter((expected) => wasSkipped(expected, checks));
  if (skipped.length > 0 && isDraft) return { do: 'end-draft' };
  if (tests.some((check) => isRunning(check) || mayBeOldAttempt(check, checks, quietFor))) return wait;
  if (skipped.length > 0 && quietFor < ci.grace) return wait;

  // A test that only some members had may depend on their author or labels, so the batch can pass without it.
  const isUsual = (expected: Check): boolean =>
    isRequired(expected.name, rules) || ranOnMembers.every((ran) => hasStarted(expected, ran));
  if (tests.some(isRed) && !skipped.some(isUsual)) return afterRed(tests, ci);

  const lacksResult = !tests.some(({ state }) => state === 'passed') || lacksRequired(checks, rules, known);
  if (!lacksResult && absent.length === 0) return { do: 'pass' };
  // A job is listed only once the jobs that it needs have ended, and those may be optional.
  const mayPrecede = (check: Check): boolean =>
    isRunning(check) &&
    (absent.some(({ run }) => run && run.workflow === check.run?.workflow) ||
      (isTest(check, rules) && absent.every(({ run }) => !run)));
  if (checks.some(mayPrecede)) return wait;
  if (isDraft) return ci.openFor < ci.grace ? wait : { do: 'end-draft' };
  if (quietFor < ci.grace) return wait;
  return lacksResult || absent.some(isUsual) ? { do: 'give-up', why: 'its tests did not run' } : { do: 'pass' };
}

/** Whether the failures are the batch's own. `onBase` are the checks on the commit that the batch was built on. */
export function blameFor(failed: Check[], onBase: Check[], mayWait: boolean): 'red' | 'base-red' | 'pending' {
  const allAre = (states: Check['state'][]): boolean =>
    failed.every((check) => onBase.some((other) => isSameCheck(other, check) && states.includes(other.state)));
  if (allAre(['failed'])) return 'base-red';
  return mayWait && allAre(['failed', 'running']) ? 'pending' : 'red';
}

function afterRed(tests: Check[], { maxReruns, isHalf }: BatchCi): BatchCiStep {
  const runs = runsToRepeat(tests, maxReruns, !isHalf);
  if (runs.length > 0) return { do: 'rerun', runs };
  const failed = tests.filter(({ state }) => state === 'failed');
  return failed.length > 0 ? { do: 'fail', failed } : { do: 'give-up', why: 'its tests were interrupted' };
}

/** Whether CI skipped the test, or its whole workflow, and not because an earlier job of the run was red. */
function wasSkipped(expected: Check, checks: Check[]): boolean {
  const related = checks.filter((check) =>
    expected.run ? check.run?.workflow === expected.run.workflow : isSameCheck(check, expected),
  );
  // GitHub does not expand the name of a matrix job or a reusable workflow that it skips.
  const standsForIt = ({ name, run }: Check): boolean =>
    expected.name.startsWith(name.split('${{')[0] ?? name) || (run !== undefined && !run.jobId);
  return related.some(
    (skip) =>
      skip.state === 'skipped' &&
      standsForIt(skip) &&
      !related.some((red) => isRed(red) && (red.endedAt ?? 0) <= (skip.endedAt ?? Infinity)),
  );
}

/** GitHub counts a skipped check as passed. `ci.required` does not. */
function lacksRequired(checks: Check[], rules: CheckRules, known: Check[]): boolean {
  const lacksPattern = (pattern: string): boolean => {
    const matches = ({ name }: Check): boolean => matchesGlob(name, pattern);
    const namesNoTest = known.some(matches) && !known.some((check) => matches(check) && isTest(check, rules));
    return !namesNoTest && !checks.some((check) => matches(check) && hasResult(check));
  };
  return (
    requiredTestNames(rules, known).some((name) => !checks.some((check) => check.name === name)) ||
    rules.required.some(lacksPattern)
  );
}
