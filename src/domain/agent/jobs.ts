import type { Obstacle } from '../branch/obstacles.ts';
import type { Usage } from '../budget/usage.ts';
import type { SquashConventions } from '../conventions/detect.ts';
import type { PullText } from '../conventions/pull-text.ts';
import type { Assignment } from '../minion/state.ts';
import type { AgentTask, Report, ReviewReport } from './reports.ts';
import type { Recovery } from './runs.ts';

/** What an agent is asked to do. It holds only references: the activity fetches the logs, diffs and comments. */
export type Job =
  | { task: 'implement' }
  | { task: 'review' }
  | { task: 'prompt' }
  | { task: 'chore' }
  | { task: 'suggest' }
  /** `comment` holds the plan to revise. */
  | { task: 'plan'; comment?: number | undefined }
  | { task: 'review-plan'; plan: string }
  /** With `obstacle`, the findings come from Gru, and say why it cannot push. */
  | { task: 'fix-review'; findings: ReviewReport['findings']; obstacle?: Obstacle['kind'] }
  | {
      task: 'fix-ci';
      commit: string;
      checks: string[];
      mayBeFlaky: boolean;
      inQueue: boolean;
      isOptional?: true | undefined;
      greenAt?: string | undefined;
    }
  | { task: 'answer-feedback'; feedback: string[] }
  | {
      task: 'resolve-conflict';
      theirs: string;
      paths: string[];
      method: 'merge' | 'rebase';
      refusal?: string | undefined;
    }
  | { task: 'judge'; head: string; approvedBy?: string | undefined };

export interface RunRequest<J extends Job = Job> {
  minion: Assignment;
  job: J;
  /** The run's idempotency key: the same for a retry of this run, and different for every other run. */
  run: string;
  /** Messages from the operator. */
  messages: string[];
  /** How many times in a row the agent failed before this run. */
  failures: number;
  /** What the Minion had used before this run. */
  spent: Usage;
  ciRuns: number;
  /** Try the agent even if an outage has paused it. Set after a block, or when a person resumed a waiting Minion. */
  insists?: boolean;
  /** The number of commits on the branch when the run begins. */
  commits?: number | undefined;
}

export interface Reported<T extends AgentTask> {
  next: 'reported';
  report: Report<T>;
  /** Checked with git, not taken from the report: the branch has changes, and contains what it had to merge in. */
  succeeded: boolean;
  /** The pull request's text, derived from the report and the repository's conventions. */
  pull?: PullText | undefined;
  conventions?: SquashConventions | undefined;
}

/** Which of the waiting messages and comments the agent was given. A run's result stores this as `heard`. */
export interface DeliveredInput {
  /** The digests of the messages. */
  messages: string[];
  /** The ID of the last issue comment. */
  briefedUpTo: number;
  /** When the latest of the issue comments was written or changed. */
  briefedAt?: number | undefined;
  /** The feedback that the run was to answer. */
  feedback?: SeenComment[] | undefined;
}

/** The text of a comment when an agent was given it. */
export interface SeenComment {
  id: string;
  /** The ID together with the digest of the text. */
  version: string;
  /** The start of the text, for the quotation in a reply. */
  excerpt: string;
}

export type RunResult<T extends AgentTask> = { usage: Usage; heard: DeliveredInput } & (Reported<T> | Recovery);

/** No agent was started, because the issue or pull request is closed, or the problem to fix is gone. */
export interface Obsolete {
  next: 'moot';
}

/** Planners, reviewers and judges change nothing, and start without the implementer's conversation. */
export function isReadOnly(task: AgentTask): boolean {
  return ['plan', 'review-plan', 'suggest', 'review', 'judge'].includes(task);
}

/** Reviewers and judges get no operator messages, so that their opinion stays independent. */
export function receivesMessages(task: AgentTask): boolean {
  return !['review-plan', 'review', 'judge'].includes(task);
}

/** Whether the run is part of the work towards a push. Planning counts, since its cost is part of that work. */
export function leadsToPush(task: AgentTask): boolean {
  return task === 'plan' || (!isReadOnly(task) && task !== 'prompt');
}
