import { type Memory, withHead } from './memory.ts';
import type { StepOf } from './steps.ts';

const MAX_NAMES = 300;

export interface FixOutcome {
  /** The head after the run. It equals the failing commit if nothing was pushed. */
  head: string;
  /** The agent reported that the failure is flaky. */
  flaky: boolean | undefined;
}

/**
 * Counts a `fix-ci` run against the right limit. A failure in the merge queue has a counter of its own. A run that
 * changed nothing and found the failure flaky costs no attempt while re-runs are left. Any other run costs one.
 */
export function afterCiFix(memory: Memory, step: StepOf<'fix-ci'>, { head, flaky }: FixOutcome): Memory {
  if (step.ejection) return withHead({ ...memory, ejections: memory.ejections + 1 }, { enqueuedAt: undefined });
  const looked = {
    ...memory,
    lookedAt: [...new Set([...step.checks, ...(memory.lookedAt ?? [])])].slice(0, MAX_NAMES),
  };
  if (head === step.commit && step.mayBeFlaky && flaky) return withHead(looked, { flaky: true });
  return { ...looked, fixAttempts: memory.fixAttempts + 1 };
}
