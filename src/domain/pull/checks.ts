import { digest } from '../core/digest.ts';

/** One check run, commit status or Actions run, on one commit. */
export interface Check {
  /** Differs between attempts. */
  id: string;
  name: string;
  /** `interrupted` ended without a verdict on the code; `held` waits for someone to approve the run. */
  state: 'passed' | 'skipped' | 'failed' | 'interrupted' | 'running' | 'held';
  /** Epoch milliseconds. */
  startedAt?: number;
  url?: string;
  /** What the check says of itself. */
  summary?: string;
  checkRunId?: number;
  /** Set for GitHub Actions, the only kind whose logs Gru can read and that it can run again. */
  run?: { id: number; attempt: number; workflow: string; jobId?: number };
}

export function isRed({ state }: Check): boolean {
  return state === 'failed' || state === 'interrupted';
}

export function isPending({ state }: Check): boolean {
  return state === 'running' || state === 'held';
}

/** Changes when any check on the commit starts, ends or is run again. */
export function checksDigest(sha: string, checks: Check[]): string {
  return digest([sha, checks.map(({ id, state }) => [id, state])]);
}

export function namesOf(checks: Check[]): string[] {
  return [...new Set(checks.map(({ name }) => name))];
}

/** Job names repeat between workflows, so a check is the same as another only within one. */
export function isSameCheck(a: Check, b: Check): boolean {
  return a.name === b.name && a.run?.workflow === b.run?.workflow;
}
