import { type Check, canRerun, isRed, isSameCheck } from '../pull/checks.ts';
import { type CheckRules, countedChecks, isRequired, isTest } from '../pull/counted-checks.ts';

// What the landing queue's two readers of CI share: the one for a batch, and the one for the base.

export interface CiLimits {
  grace: number;
  timeout: number;
  maxReruns: number;
}

export type Run = { id: number; attempt: number };

/** For a moment after a re-run, GitHub lists the jobs of the old attempt under the number of the new one. */
const RERUN_SETTLE = 5000;

/** The checks that count and can test the code. Optional ones decide only if no required check is a test. */
export function decidingChecks(checks: Check[], rules: CheckRules, known: Check[] = checks): Check[] {
  const hasRequiredTest =
    (rules.required.length > 0 && !rules.othersMustPass) || requiredTestNames(rules, known).length > 0;
  return countedChecks(checks, rules).filter(
    (check) => isTest(check, rules) && (!hasRequiredTest || isRequired(check.name, rules)),
  );
}

/** The tests that the branch rules require. A name says less than a whole check, so `known` is searched first. */
export function requiredTestNames(rules: CheckRules, known: Check[]): string[] {
  return rules.byBranch.filter((name) =>
    isTest(known.find((check) => check.name === name) ?? { id: '', name, state: 'running' }, rules),
  );
}

export function isRunning({ state }: Check): boolean {
  return state === 'running';
}

export function hasResult({ state }: Check): boolean {
  return state === 'passed' || state === 'failed';
}

export function hasStarted(expected: Check, checks: Check[]): boolean {
  return checks.some((check) => isSameCheck(check, expected) && check.state !== 'skipped');
}

/** Whether a red check may belong to an attempt that has been replaced. `all` includes checks that do not decide. */
export function mayBeOldAttempt(check: Check, all: Check[], quietFor: number): boolean {
  const { run } = check;
  if (!run || run.attempt === 1 || !isRed(check)) return false;
  // While an attempt has no jobs yet, the run itself is listed as a check.
  const isStarting = (other: Check): boolean => other.run?.id === run.id && !other.run.jobId && isRunning(other);
  return quietFor < RERUN_SETTLE || all.some(isStarting);
}

/** A failed job gets a second attempt. An interrupted one gets more, unless a failure has settled the result. */
export function runsToRepeat(tests: Check[], maxReruns: number, repeatsFailures: boolean): Run[] {
  const failed = tests.filter(({ state }) => state === 'failed');
  const wanted =
    failed.length > 0 ? failed.filter(({ run }) => repeatsFailures && run?.attempt === 1) : tests.filter(isRed);
  const runs = wanted.filter(canRerun).flatMap(({ run }) => (run && run.attempt <= maxReruns ? run : []));
  return [...new Map(runs.map(({ id, attempt }) => [id, { id, attempt }])).values()];
}
