// What a Minion and the landing queue of its base branch tell each other. The queue only says whose turn it is. Each
// Minion checks its own gate, and updates and merges its own pull request.

/** A Minion sends this after every look while it is in the queue. The first one makes it a member. */
export interface Report {
  workflowId: string;
  /** Names one stay in the queue, so that a message from an earlier stay is ignored. */
  ticket: number;
  pr: number;
  head: string;
  /** The head as it was before Gru brought the base in. It names the change itself. */
  change: string;
  /** The priority. A lower rank goes first. */
  rank: number;
  /** `merge.max_batch`, or 0 if this pull request may not go into a batch. */
  maxBatch: number;
  mayUpdate: boolean;
  /** The base requires up-to-date branches, and this one is not. */
  isBehind: boolean;
  /** `ready`: it passes the gate and has not merged. `pending`: it waits for checks or for the forge. */
  answer?: { order: number; is: 'ready' | 'pending' | 'updating' } | undefined;
}

export interface Departure {
  workflowId: string;
  ticket: number;
  isMerged: boolean;
}

export type Order = { id: number } & (
  | /** Merge if the head contains what it has to. If the base requires it, update the branch first. */ { do: 'land' }
  | /** Bring the base in, and merge once CI has passed. */ { do: 'update' }
  | /** Check the gate again, and answer. */ { do: 'confirm' }
  | /** Merge as a member of a batch. */ ({ do: 'merge' } & BatchTest)
);

/** The batch in which a head was tested. */
export interface BatchTest {
  head: string;
  /** The commit that CI tested. */
  testedAs: string;
  /** The member that has to be Gru's last merge into the base. Absent for the first member. */
  follows?: number | undefined;
  /** How many batches in a row were green, but the base had moved on by then. */
  retests: number;
  /** After this time the queue may have gone on without the member, so the order no longer allows a merge. */
  expiresAt: number;
}

/** The queue sends this to a member whenever it changes. */
export interface Turn {
  ticket: number;
  /** Counts from 1. Absent beyond `MAX_PLACE`, so that one merge does not wake every member of a long queue. */
  place?: number | undefined;
  waitsFor?: Cause | undefined;
  order?: Order | undefined;
}

export type Cause =
  | { is: 'pull'; pr: number }
  | { is: 'own-batch' | 'other-batch'; pr: number }
  | { is: 'base-check' | 'red-base' }
  | { is: 'repair'; issue: number };

export const MAX_PLACE = 20;
