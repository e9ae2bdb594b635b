/** Whether a Minion is working, waiting, parked or ended. `Phase` says which part of the work it is in. */
export const STATES = ['running', 'waiting', 'paused', 'blocked', 'orphaned', 'done', 'failed', 'abandoned'] as const;
export type State = (typeof STATES)[number];

export type Phase =
  | 'queued'
  | 'claim'
  | 'taken'
  | 'plan'
  | 'plan-approval'
  | 'split'
  | 'implement'
  | 'self-review'
  | 'open-pr'
  | 'ci'
  | 'fix-ci'
  | 'feedback'
  | 'update-branch'
  | 'review'
  | 'approval'
  | 'ready'
  | 'unwatched'
  | 'judge'
  | 'merge'
  | 'prompt'
  | 'chore'
  | 'tidy'
  | 'merged';

export interface Status {
  /** Increases with each change of the status. */
  seq: number;
  state: State;
  phase: Phase;
  /** One sentence: what the Minion is doing or waiting for. */
  reason: string;
}
