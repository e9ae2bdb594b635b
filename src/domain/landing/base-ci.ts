import { waitsForPerson } from '../pull/check-kinds.ts';
import { type Check, isRed, isSameCheck, namesOf } from '../pull/checks.ts';
import { type CheckRules, isOptional } from '../pull/counted-checks.ts';
import {
  type CiLimits,
  decidingChecks,
  hasResult,
  isRunning,
  mayBeOldAttempt,
  type Run,
  runsToRepeat,
} from './deciding-checks.ts';

export interface BaseCi extends CiLimits {
  /** Every check on the base's tip. */
  checks: Check[];
  /** The checks on an earlier commit of the base, which show what to expect. */
  earlier: Check[];
  rules: CheckRules;
  /** How long neither the tip nor a test on it has changed, in milliseconds. */
  quietFor: number;
}

/** `untested`: CI gives no result for the tip, and waiting longer will not change that. */
export type BaseCiState =
  { is: 'green' | 'pending' | 'untested' } | { is: 'red'; failed: string[] } | { is: 'worth-rerun'; runs: Run[] };

/** Decides what CI says about the tip of the base. */
export function baseCiState({ checks, earlier, rules, quietFor, grace, timeout, maxReruns }: BaseCi): BaseCiState {
  const known = [...earlier, ...checks];
  // A required check that runs only on pull requests says nothing here, and must not make the base's tests optional.
  const onBase = { ...rules, byBranch: rules.byBranch.filter((name) => known.some((check) => check.name === name)) };
  const isOldFailure = (check: Check): boolean =>
    isOptional(check.name, rules) && earlier.some((each) => isRed(each) && isSameCheck(each, check));
  const deciding = (all: Check[]): Check[] =>
    decidingChecks(all, onBase, known).filter((check) => !waitsForPerson(check) && !isOldFailure(check));
  const tests = deciding(checks);
  const failed = namesOf(tests.filter(({ state }) => state === 'failed'));
  const red: BaseCiState | undefined = failed.length > 0 ? { is: 'red', failed } : undefined;
  if (quietFor >= timeout && tests.some(isRunning)) return red ?? { is: 'untested' };
  const mayWait = quietFor < timeout;
  if (mayWait && tests.some((check) => isRunning(check) || mayBeOldAttempt(check, checks, quietFor)))
    return { is: 'pending' };
  const runs = mayWait ? runsToRepeat(tests, maxReruns, true) : [];
  if (runs.length > 0) return { is: 'worth-rerun', runs };
  if (red) return red;

  const absent = deciding(earlier).filter((test) => hasResult(test) && !tests.some((each) => isSameCheck(each, test)));
  // A job is listed only once the jobs that it needs have ended, and those may be optional.
  const mayPrecede = (check: Check): boolean =>
    isRunning(check) && absent.some(({ run }) => run && run.workflow === check.run?.workflow);
  if (mayWait && checks.some(mayPrecede)) return { is: 'pending' };
  const isPassed = tests.some(({ state }) => state === 'passed');
  if ((!isPassed || absent.length > 0) && quietFor < grace) return { is: 'pending' };
  return { is: isPassed && !tests.some(({ state }) => state === 'interrupted') ? 'green' : 'untested' };
}
