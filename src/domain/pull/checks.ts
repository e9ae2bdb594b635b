import { digest } from '../core/digest.ts';

/** One check run, commit status or Actions run, on one commit. */
export interface Check {
  /** Differs between attempts. */
  id: string;
  name: string;
  /** `interrupted`: ended without a result for the code. `held`: waits for someone to approve the run. */
  state: 'passed' | 'skipped' | 'failed' | 'interrupted' | 'running' | 'held';
  /** Epoch milliseconds. */
  startedAt?: number;
  endedAt?: number | undefined;
  /** The app or account that reported it, in lower case and without `[bot]`, such as `coderabbitai`. */
  app?: string | undefined;
  /** The job failed in a run that succeeded, so its workflow allows it to fail. */
  mayFail?: boolean;
  url?: string;
  /** The check's own summary of its result. */
  summary?: string;
  checkRunId?: number;
  /** Set only for GitHub Actions. Gru cannot read the logs of other checks, or re-run them. */
  run?: {
    id: number;
    attempt: number;
    workflow: string;
    jobId?: number;
    /** The forge started the run for a service of its own, such as Copilot's review. Nobody can run it again. */
    isBuiltIn?: boolean;
    /** Only a review or a comment starts the run, so it does not test each push. */
    isForReview?: boolean;
  };
}

export function isRed({ state }: Check): boolean {
  return state === 'failed' || state === 'interrupted';
}

export function isPending({ state }: Check): boolean {
  return state === 'running' || state === 'held';
}

export function canRerun({ run }: Check): boolean {
  return run !== undefined && !run.isBuiltIn;
}

/** Changes when any check on the commit starts, ends or is run again. */
export function checksDigest(sha: string, checks: Check[]): string {
  return digest([sha, checks.map(({ id, state }) => [id, state])]);
}

export function namesOf(checks: Check[]): string[] {
  return [...new Set(checks.map(({ name }) => name))];
}

/** Job names repeat between Actions workflows, so compare the workflow as well as the name. */
export function isSameCheck(a: Check, b: Check): boolean {
  return a.name === b.name && a.run?.workflow === b.run?.workflow;
}
