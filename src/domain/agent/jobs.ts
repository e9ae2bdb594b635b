import type { Obstacle } from '../branch/obstacles.ts';
import type { Usage } from '../budget/usage.ts';
import type { SquashConventions } from '../conventions/detect.ts';
import type { PullText } from '../conventions/pull-text.ts';
import type { Assignment } from '../minion/state.ts';
import type { AgentTask, Report, ReviewReport } from './reports.ts';
import type { Recovery } from './runs.ts';

/** What an agent is asked to do, by reference: the activity that runs it fetches the logs, diffs and comments. */
export type Job =
  | { task: 'implement' }
  | { task: 'review' }
  | { task: 'prompt' }
  | { task: 'chore' }
  | { task: 'suggest' }
  /** `comment` holds the plan to revise. */
  | { task: 'plan'; comment?: number | undefined }
  | { task: 'review-plan'; plan: string }
  /** With `obstacle`, the findings are Gru's own, and say why it cannot push. */
  | { task: 'fix-review'; findings: ReviewReport['findings']; obstacle?: Obstacle['kind'] }
  | { task: 'fix-ci'; commit: string; checks: string[]; mayBeFlaky: boolean; inQueue: boolean }
  | { task: 'answer-feedback'; feedback: string[] }
  | {
      task: 'resolve-conflict';
      theirs: string;
      paths: string[];
      method: 'merge' | 'rebase';
      refusal?: string | undefined;
    }
  | { task: 'judge'; head: string };

export interface RunRequest<J extends Job = Job> {
  minion: Assignment;
  job: J;
  /** The same for a repeat of this run, and for no other. */
  run: string;
  /** From the operator. */
  messages: string[];
  /** The agent's failures in a row before this run. */
  failures: number;
  /** What the Minion had used before this run. */
  spent: Usage;
  ciRuns: number;
  /** It has waited for an agent or been blocked, and now tries even one that is paused. */
  insists?: boolean;
  /** On the branch as the run begins. */
  commits?: number | undefined;
}

export interface Reported<T extends AgentTask> {
  next: 'reported';
  report: Report<T>;
  /** git's word, not the agent's: the branch changes something, and contains what it was to take in. */
  succeeded: boolean;
  /** What the report comes to, by the repository's conventions. */
  pull?: PullText | undefined;
  conventions?: SquashConventions | undefined;
}

/** How much of what was waiting for it the agent was given. */
export interface DeliveredInput {
  /** Their fingerprints. */
  messages: string[];
  briefedUpTo: number;
}

export type RunResult<T extends AgentTask> = { usage: Usage; heard: DeliveredInput } & (Reported<T> | Recovery);

/** The issue or the pull request is closed, or what was to be fixed is gone, so no agent was started. */
export interface Obsolete {
  next: 'moot';
}

/** Planners, reviewers and judges change nothing, and start with no memory of how the change came about. */
export function isReadOnly(task: AgentTask): boolean {
  return ['plan', 'review-plan', 'suggest', 'review', 'judge'].includes(task);
}

/** Whoever weighs the work of another is not told what to think of it. */
export function receivesMessages(task: AgentTask): boolean {
  return !['review-plan', 'review', 'judge'].includes(task);
}

/** A plan counts, since it is paid for on the way to a push. */
export function leadsToPush(task: AgentTask): boolean {
  return task === 'plan' || (!isReadOnly(task) && task !== 'prompt');
}
