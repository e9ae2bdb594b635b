import { type Check, isPending, isRed, namesOf } from './checks.ts';
import { approvedBy } from './consent.ts';
import type { Situation } from './steps.ts';

export type CiState =
  | { is: 'green' }
  | { is: 'running'; checks: Check[] }
  | { is: 'red'; checks: Check[] }
  /** No check is running or red, but more checks may still start before `until`. */
  | { is: 'early'; names: string[]; until: number }
  /** Required checks that have not appeared. */
  | { is: 'incomplete'; names: string[] }
  /** Other checks passed, but these failed on an earlier head and have not run on this one. */
  | { is: 'vanished'; names: string[] }
  /** The repository has CI, but no check has a result for this head. */
  | { is: 'silent' }
  | { is: 'no-ci' };

/** Combines the checks on the head into one state. Only `green` is a pass. */
export function ciState(situation: Situation): CiState {
  const { pull, head, memory, policy, now } = situation;
  // For a moment after a re-run GitHub still lists the attempt that failed.
  const rerun = head.reruns && now < head.reruns.at + policy.grace ? head.reruns.checks : [];
  const running = pull.checks.filter((check) => isPending(check) || rerun.includes(check.id));
  if (running.length > 0) return { is: 'running', checks: running };
  const red = pull.checks.filter(isRed);
  if (red.length > 0) return { is: 'red', checks: red };

  const present = namesOf(pull.checks);
  const required = pull.rules.requiredChecks.filter((name) => !present.includes(name));
  const passed = pull.checks.some(({ state }) => state === 'passed');
  const hasCi = memory.sawChecks || pull.checksPulls || pull.baseChecks.length > 0 || required.length > 0;
  // A failed check must run again, unless a person approved this head: the check may have been removed on purpose.
  const mustRunAgain = approvedBy(situation).length > 0 ? [] : (memory.failedChecks ?? []);
  const vanished = mustRunAgain.filter((name) => !present.includes(name));
  const expected = [...new Set([...required, ...vanished, ...(pull.draft ? [] : mayStillCome(situation))])];

  // Leaving the draft state can start checks just as a push does, if the repository has any.
  const mayStart = hasCi || pull.workflows.length > 0 || !memory.markedReady;
  const until = Math.max(head.since, mayStart ? (memory.readySince ?? 0) : 0) + policy.grace;
  if ((!passed || expected.length > 0) && now < until) return { is: 'early', names: expected, until };
  if (required.length > 0) return { is: 'incomplete', names: required };
  if (passed) return vanished.length > 0 ? { is: 'vanished', names: vanished } : { is: 'green' };
  return { is: hasCi ? 'silent' : 'no-ci' };
}

/** Guesses which checks have yet to start, since GitHub does not say which checks a head will get. */
function mayStillCome({ pull, head }: Situation): string[] {
  const present = namesOf(pull.checks);
  const ran = pull.checks.map(({ run }) => run?.workflow);
  return [
    ...namesOf(pull.checks.filter(({ id }) => head.skippedAsDraft?.includes(id))),
    ...namesOf(pull.baseChecks.filter(({ name, run }) => !run && !present.includes(name))),
    ...(pull.usualChecks ?? []).filter((name) => !present.includes(name)),
    ...pull.workflows.filter((workflow) => !ran.includes(workflow)),
  ];
}
