import type { RefNames, Tips } from './refs.ts';
import type { Repository } from './repository.ts';
import type { Transfer } from './transfer.ts';
import type { Workspace } from './types.ts';

/** What every operation on one workspace is given. */
export interface Context {
  ws: Workspace;
  refs: RefNames;
  mirror: Repository;
  transfer: Transfer;
  /** Opens the checkout, given its directory under the mirror's `worktrees/`. */
  openTree(admin: string): Worktree;
  /** Runs `work` while nothing else fetches into this mirror or adds or removes a worktree of it. */
  exclusive<T>(work: () => Promise<T>): Promise<T>;
}

/** A context whose checkout exists. */
export interface Worktree extends Context {
  tree: Repository;
  admin: string;
}

/** Tips straight after a fetch. */
export type FetchedTips = Tips & { base: string };
