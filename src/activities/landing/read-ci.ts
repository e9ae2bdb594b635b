import type { Config } from '../../config/schema.ts';
import { digest } from '../../domain/core/digest.ts';
import { isRefused } from '../../domain/core/errors.ts';
import type { CiLimits, Run } from '../../domain/landing/deciding-checks.ts';
import type { Check } from '../../domain/pull/checks.ts';
import { type CheckRules, isTest } from '../../domain/pull/counted-checks.ts';
import type { Branch } from '../../forge/records.ts';
import type { Forge } from '../../forge/types.ts';

export const DAY = 86_400_000;

export function ciSettings({ ci, othersMustPass }: Config, base: Branch): CiLimits & { rules: CheckRules } {
  return {
    rules: { byBranch: base.requiredChecks, required: ci.required, ignored: ci.ignore, othersMustPass },
    grace: Math.min(ci.grace, ci.timeout),
    timeout: ci.timeout,
    maxReruns: ci.max_reruns,
  };
}

/**
 * How long this Lab has seen the same tests on that subject. The forge's own times are from another clock, and do not
 * say when a draft ended. A Lab that has just started counts from zero, so it can only wait longer.
 */
export async function quietTime(
  forge: Forge,
  subject: unknown,
  { checks, rules, timeout }: { checks: Check[]; rules: CheckRules; timeout: number },
  now: number,
): Promise<number> {
  const tests = checks.filter((check) => isTest(check, rules)).map(({ id, state, run }) => [id, state, run?.attempt]);
  return now - (await forge.cached(`first saw ${digest([subject, tests])}`, timeout + DAY, async () => now));
}

/** Returns false if the forge refuses, as it does for a token that may only read Actions. */
export async function rerun(forge: Forge, runs: Run[]): Promise<boolean> {
  try {
    for (const run of runs) await forge.ci.rerunOnce?.(run);
    return true;
  } catch (error) {
    if (!isRefused(error)) throw error;
    return false;
  }
}
