import type { Location, Repository } from './process/repository.ts';
import type { RefNames, Tips } from './refs.ts';
import type { Transfer } from './remote/transfer.ts';
import type { Workspace } from './types.ts';
import type { UserConfig } from './user/user-config.ts';

/** The context that every operation on one workspace receives. */
export interface GitContext {
  ws: Workspace;
  refs: RefNames;
  /** The repository that holds the branch: the Minion's own, or the mirror for a worktree that 0.2.1 made. */
  gitDir: string;
  repo: Repository;
  /** Holds what was fetched, for all of the repository's Minions. */
  mirror: Repository;
  transfer: Transfer;
  user: UserConfig;
  hasLfs: boolean;
  /** Opens the checkout, given its directory under the repository's `worktrees/`. */
  openTree(admin: string): Worktree;
  /** Opens a submodule's checkout, or a repository inside the mirror. */
  open(location: Location): Repository;
  /** Runs `work` while nothing else changes the repository in `dir`. */
  exclusive<T>(dir: string, work: () => Promise<T>): Promise<T>;
  /** Caches a result for some minutes, for all Minions of the repository. Failures are not cached. */
  cached<T extends object>(key: string, find: () => Promise<T>): Promise<T>;
}

/** A context whose checkout exists. */
export interface Worktree extends GitContext {
  tree: Repository;
  admin: string;
}

/** The ref tips right after a fetch, when the base is known to exist. */
export type FetchedTips = Tips & { base: string };
