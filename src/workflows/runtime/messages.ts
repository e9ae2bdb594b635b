import type { Departure, Report, Turn } from '../../domain/landing/messages.ts';
import type { Assignment, MinionOptions } from '../../domain/minion/state.ts';
import type { PickupOrder } from '../../domain/queue/candidates.ts';
import type { Announcement, PermitRequest, RepoReport } from '../../domain/queue/schedule.ts';
import type { Hint, Subscription } from '../../domain/queue/watch.ts';

// Names and arguments only, so that a client can use them without loading the workflow runtime.

/**
 * A message is a string or `{"message": "…"}`, whichever is easier to type into the Temporal CLI or Web UI. With
 * `quote`, a blocked Minion posts it on the issue.
 */
export type Message = string | { message?: string; quote?: boolean } | null;

/** `pause`, `resume`, `abandon`, `message`, `approve`, `rebase` and `changed` are a public contract, as is the query `status`. */
export interface MinionSignals {
  pause: [];
  resume: [message?: Message];
  abandon: [options?: { replaced?: boolean } | null];
  message: [message: Message];
  changed: [];
  /** Without a version, approves the plan that is currently posted. */
  approve: [version?: number | null];
  rebase: [];
  configure: [options: MinionOptions];
  /** From the scheduler: the Minion has a permit on this Lab. */
  admitted: [lab: string];
  /** From the landing queue. */
  turn: [turn: Turn];
}

export interface LandingSignals {
  /** The queue's activities use `minion` to find the repository and its settings. */
  report: [report: Report, minion: Assignment];
  depart: [departure: Departure];
}

export interface WatcherSignals {
  subscribe: [subscription: Subscription];
  /** Registers a Minion that has no subscription, so that slash commands still reach it. */
  attend: [workflowId: string];
  unsubscribe: [workflowId: string];
  pickup: [order: PickupOrder | null];
  /** A webhook's hint about what has changed. */
  nudge: [hint: Hint];
}

export interface WatcherStatus {
  /** The workflow IDs of the Minions that the watcher knows. */
  members: string[];
  picksUp: boolean;
}

export interface SchedulerSignals {
  requestPermit: [request: PermitRequest];
  /** From a Minion that already has a Lab, and takes a permit without queueing. */
  holdPermit: [workflowId: string, lab: string];
  releasePermit: [workflowId: string, hasOpenPull?: boolean];
  reportRepo: [key: string, report: RepoReport];
  /** A Lab's heartbeat, with its capacity and settings. */
  announceLab: [lab: string, announcement: Announcement];
}

export const STATUS_QUERY = 'status';
export const ALLOCATE_ID = 'allocateId';
export const LABS_MEMO_KEY = 'labs';
