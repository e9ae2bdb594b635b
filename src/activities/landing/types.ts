import type { BaseResult } from '../../domain/landing/advance.ts';
import type { BatchResult, Built } from '../../domain/landing/batch.ts';
import type { BaseWatch, Batch } from '../../domain/landing/state.ts';
import type { Assignment } from '../../domain/minion/state.ts';

// `minion` is any member of the queue, without its claim. It only names the repository and the base.

export interface BatchActivities {
  /** Merges the members' heads into the base on a temporary branch, and opens a temporary pull request for it. */
  buildBatch(minion: Assignment, batch: Batch): Promise<Built>;
  /** Reads CI on the batch once. It may end the draft or run failed jobs again, and then returns `pending`. */
  testBatch(minion: Assignment, batch: Batch, now: number): Promise<BatchResult>;
  /** Closes the temporary pull request and deletes its branch, if they exist. */
  closeBatch(minion: Assignment, batch: Batch): Promise<void>;
}

export interface BaseCheckActivities {
  /** Reads CI on the base once. With `mayRepair`, a red base gets an issue and a Minion. */
  checkBase(minion: Assignment, watch: BaseWatch, mayRepair: boolean, now: number): Promise<BaseResult>;
}
