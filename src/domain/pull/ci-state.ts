import { matchesGlob } from '../text/glob.ts';
import { isReviewService, waitsForPerson } from './check-kinds.ts';
import { type Check, canRerun, isPending, isRed, isSameCheck, namesOf } from './checks.ts';
import { approvedAt } from './consent.ts';
import { type CheckRules, checkRulesOf, isIgnored, isOptional, isRequired, isTest } from './counted-checks.ts';
import type { Situation } from './steps.ts';

export type CiState =
  /** `advisory` names the optional checks that have not passed, and that no approval has overruled. */
  | { is: 'green'; advisory?: string[] }
  /** `until`: some of these have only been asked to run again, and count as red if they have not started by then. */
  | { is: 'running'; checks: Check[]; until?: number | undefined }
  | { is: 'red'; checks: Check[] }
  /** Nothing is running or red, and these checks wait for a person. */
  | { is: 'awaits-person'; checks: Check[] }
  /** No check is running or red, but more checks may still start before `until`. */
  | { is: 'early'; names: string[]; until: number }
  /** Required checks that have not appeared. */
  | { is: 'incomplete'; names: string[] }
  /** Other checks passed, but these failed on an earlier head and have not run on this one. */
  | { is: 'vanished'; names: string[] }
  /** The repository has CI, but no test has a result for this head. */
  | { is: 'silent' }
  | { is: 'no-ci'; advisory?: string[] };

/** Combines the checks on the head into one state. Only `green` is a pass. */
export function ciState(situation: Situation): CiState {
  const { pull, head, policy, now } = situation;
  const rules = checkRulesOf(pull, policy);
  // The agent cannot fix a review service, so its failure needs a person if a rule requires the check.
  const forPerson = pull.checks.filter((check) => waitsForPerson(check) || (isReviewService(check) && isRed(check)));
  const checks = pull.checks.filter(
    (check) => !forPerson.includes(check) && (!isReviewService(check) || isRequired(check.name, rules)),
  );
  // For a moment after a re-run GitHub still lists the attempt that failed.
  const restartsBy = (head.reruns?.at ?? 0) + policy.grace;
  const rerun = head.reruns && now < restartsBy ? head.reruns.checks : [];
  const running = checks.filter((check) => isPending(check) || rerun.includes(check.id));
  if (running.length > 0)
    return { is: 'running', checks: running, until: running.every(isPending) ? undefined : restartsBy };

  const red = checks.filter(isRed);
  const toFix = red.filter((check) => !isOptional(check.name, rules) || deservesALook(check, situation));
  // A required job often only sums up the others, so the agent gets the failures of optional ones with it.
  const isOwnFailure = (check: Check): boolean => !isOptional(check.name, rules) && !isRedOnBase(check, situation);
  if (toFix.length > 0) return { is: 'red', checks: toFix.some(isOwnFailure) ? red : toFix };

  const settled = settledState(checks, rules, situation);
  // A run that waits for approval will not start by itself, so there is no point in waiting for the grace period.
  const mayStart = settled.is === 'early' && !forPerson.some(({ run }) => run);
  return forPerson.length > 0 && !mayStart ? { is: 'awaits-person', checks: forPerson } : settled;
}

/** The state when nothing is running, and every check that is still red is optional. */
function settledState(checks: Check[], rules: CheckRules, situation: Situation): CiState {
  const { pull, head, memory, policy, now } = situation;
  const present = namesOf(pull.checks);
  const ran = namesOf(pull.checks.filter(({ state }) => state !== 'skipped'));
  const required = [
    ...rules.byBranch.filter((name) => !present.includes(name)),
    // GitHub counts a skipped check as passed. `ci.required` does not.
    ...rules.required.filter((pattern) => !ran.some((name) => matchesGlob(name, pattern))),
  ];
  const tests = checks.filter((check) => isTest(check, rules));
  const isTested = tests.some(({ state }) => state === 'passed' || state === 'failed');
  const hasCi =
    memory.sawChecks ||
    pull.checksPulls ||
    pull.baseChecks.some((check) => isTest(check, rules)) ||
    required.length > 0;
  // A failed check must run again, unless a person approved this head: the check may have been removed on purpose.
  const mustRunAgain = approvedAt(situation) > 0 ? [] : (memory.failedChecks ?? []);
  const gone = mustRunAgain.filter((name) => !present.includes(name) && !isIgnored(name, rules));
  const expected = [...new Set([...required, ...gone, ...(pull.draft ? [] : mayStillCome(situation))])];

  // Leaving the draft state can start checks just as a push does, if the repository has any.
  const mayStart = hasCi || pull.workflows.length > 0 || !memory.markedReady;
  const until = Math.max(head.since, mayStart ? (memory.readySince ?? 0) : 0) + policy.grace;
  if ((!isTested || expected.length > 0) && now < until) return { is: 'early', names: expected, until };
  if (required.length > 0) return { is: 'incomplete', names: required };
  const stillRed = checks.filter((check) => isRed(check) && !isOverruled(check, situation));
  const advisory = [...namesOf(stillRed), ...gone.filter((name) => isOptional(name, rules))];
  if (!isTested) return hasCi ? { is: 'silent' } : { is: 'no-ci', advisory };
  const vanished = gone.filter((name) => !isOptional(name, rules));
  return vanished.length > 0 ? { is: 'vanished', names: vanished } : { is: 'green', advisory };
}

/** An optional check that is red gets its re-runs and one look by the agent. */
function deservesALook(check: Check, situation: Situation): boolean {
  const { head, memory, policy } = situation;
  if (isOverruled(check, situation) || policy.adoption?.gateOnly) return false;
  const mayRerun = canRerun(check) && (head.reruns?.count ?? 0) < policy.maxReruns;
  if (mayRerun && (check.state === 'interrupted' || head.flaky)) return true;
  const isNew = check.state === 'failed' && !memory.lookedAt?.includes(check.name);
  return isNew && !isRedOnBase(check, situation) && memory.fixAttempts < policy.maxFixAttempts;
}

/** Whether a person approved the head after the check first failed on it. */
function isOverruled({ name }: Check, situation: Situation): boolean {
  return approvedAt(situation) > (situation.head.failures?.find((failure) => failure.name === name)?.at ?? Infinity);
}

function isRedOnBase(check: Check, { pull }: Situation): boolean {
  return pull.baseChecks.some((base) => base.state === 'failed' && isSameCheck(base, check));
}

/** Guesses which checks have yet to start, since GitHub does not say which checks a head will get. */
function mayStillCome({ pull, head }: Situation): string[] {
  const present = namesOf(pull.checks);
  return [
    ...namesOf(pull.checks.filter(({ id }) => head.skippedAsDraft?.includes(id))),
    ...namesOf(pull.baseChecks.filter(({ name, run }) => !run && !present.includes(name))),
    ...(pull.usualChecks ?? []).filter((name) => !present.includes(name)),
    ...pull.workflows,
  ];
}
