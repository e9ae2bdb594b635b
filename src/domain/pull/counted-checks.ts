import { matchesGlob } from '../text/glob.ts';
import { canTest, isReviewService } from './check-kinds.ts';
import { type Check, isPending } from './checks.ts';
import type { Policy, Pull } from './snapshot.ts';

/** Which checks must pass, and which never count. */
export interface CheckRules {
  /** The names that the branch rules require. */
  byBranch: string[];
  /** `ci.required`. */
  required: string[];
  /** `ci.ignore`. */
  ignored: string[];
  /** `required` comes from the repository, so it does not make the other checks optional. */
  othersMustPass?: boolean | undefined;
}

export function checkRulesOf(
  { rules }: Pick<Pull, 'rules'>,
  policy: Pick<Policy, 'requiredChecks' | 'ignoredChecks' | 'othersMustPass'>,
): CheckRules {
  return {
    byBranch: rules.requiredChecks,
    required: policy.requiredChecks ?? [],
    ignored: policy.ignoredChecks ?? [],
    othersMustPass: policy.othersMustPass,
  };
}

export function isRequired(name: string, { byBranch, required }: CheckRules): boolean {
  return byBranch.includes(name) || required.some((pattern) => matchesGlob(name, pattern));
}

/** Whether other checks are named as required and this one is not. If none is named, every check must pass. */
export function isOptional(name: string, rules: CheckRules): boolean {
  const namesAll = rules.byBranch.length > 0 || (rules.required.length > 0 && !rules.othersMustPass);
  return namesAll && !isRequired(name, rules);
}

/** Whether a pass of this check shows that the code was tested. */
export function isTest(check: Check, { required }: CheckRules): boolean {
  return canTest(
    check,
    required.some((pattern) => matchesGlob(check.name, pattern)),
  );
}

/** Leaves out the checks that hold nothing: ignored ones, jobs that may fail, and review services that have ended. */
export function countedChecks(checks: Check[], rules: CheckRules): Check[] {
  return checks.filter(
    (check) =>
      isRequired(check.name, rules) ||
      !(isIgnored(check.name, rules) || check.mayFail || (isReviewService(check) && !isPending(check))),
  );
}

/** The pull request with only the checks that count, which is how every rule sees it. */
export function withCountedChecks(pull: Pull, policy: Policy): Pull {
  const rules = checkRulesOf(pull, policy);
  const mayCount = (name: string): boolean =>
    !isIgnored(name, rules) && !isReviewService({ id: '', name, state: 'passed' });
  return {
    ...pull,
    checks: countedChecks(pull.checks, rules),
    baseChecks: countedChecks(pull.baseChecks, rules),
    usualChecks: pull.usualChecks?.filter(mayCount),
    // A workflow whose jobs are all left out has started, so do not wait for it.
    workflows: pull.workflows.filter((workflow) => !pull.checks.some(({ run }) => run?.workflow === workflow)),
    ejection: pull.ejection && { ...pull.ejection, checks: countedChecks(pull.ejection.checks, rules) },
  };
}

export function isIgnored(name: string, { ignored }: CheckRules): boolean {
  return ignored.some((pattern) => matchesGlob(name, pattern));
}
