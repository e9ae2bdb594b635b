/** A repository on GitHub, as git reaches it. */
export interface Remote {
  /** Holds no credential. */
  url: string;
  /** Asked for at each use, because tokens expire. */
  token(): Promise<string>;
}

/** One Minion's place in git. */
export interface Workspace {
  mirror: string;
  checkout: string;
  branch: string;
  base: string;
  remote: Remote;
  /** Set for someone else's pull request, whose branch may not be on `remote`. `branch` is then only the local name. */
  fork?: Fork;
}

export interface Fork {
  pull: number;
  /** The branch's name in the fork. */
  branch: string;
  /** Given when Gru may push there. Without it the head is read from `refs/pull/N/head`. */
  remote?: Remote | undefined;
  /** No push may replace a commit that is there. */
  addsOnly?: boolean;
  /** The branch is one that Gru made, and goes after the merge. */
  isDisposable?: boolean;
  /** Set if a stranger can push to it: the only head to take in, besides Gru's own. Null if there is none yet. */
  vouched?: string | null | undefined;
}

export interface Commit {
  sha: string;
  subject: string;
}

/** A worktree as git sees it. */
export interface Progress {
  head: string;
  /** On the branch and not on the base, oldest first. */
  commits: Commit[];
  /** Whether the branch's tree differs from that of its merge base. */
  changesSomething: boolean;
}

/** The branch cannot take in `theirs` without an agent. The worktree is left clean, with nothing in progress. */
export interface Conflict {
  kind: 'conflict';
  /** The commit to `git merge`. After a force-push it is a local stand-in for the remote head. */
  theirs: string;
  paths: string[];
}

export type PushResult =
  | { kind: 'pushed' | 'unchanged'; head: string }
  | Conflict
  /** Each finding names a commit, a path and a rule, and never the secret. */
  | { kind: 'secrets'; findings: string[] };

export interface PushOptions {
  /** Runs just before each attempt that would change the remote. What it throws stops the push. */
  beforePush?: () => Promise<void>;
}

/** `updated` means that there is something to push, also when an earlier, interrupted call did the work. */
export type UpdateResult = { kind: 'current' | 'updated' } | Conflict;

export interface DiffOptions {
  maxBytes: number;
  /** The branch's tip by default. */
  head?: string;
}

/** Every method is safe to run twice, and after a kill at any instant. */
export interface Git {
  /** Makes, adopts or rebuilds the worktree and, unless it holds unfinished work, takes in what people pushed. */
  prepare(ws: Workspace): Promise<Progress & { conflict?: Conflict }>;
  /** The head of the worktree if it is there, clean and on its branch. Fetches nothing. */
  settledHead(ws: Workspace): Promise<string | undefined>;
  /** After an agent has ended: leaves the worktree clean and on its branch, with the agent's work committed. */
  settle(ws: Workspace, message: string): Promise<Progress>;
  progress(ws: Workspace): Promise<Progress>;
  uncommittedPaths(ws: Workspace): Promise<string[]>;
  /** Puts the worktree back to `head`. What that drops is kept under `refs/gru/rescue/`. */
  discardChanges(ws: Workspace, head: string): Promise<void>;
  /** Commits only if the branch has no commit yet. */
  emptyCommit(ws: Workspace, message: string): Promise<Progress>;
  push(ws: Workspace, options?: PushOptions): Promise<PushResult>;
  /** Takes in the remote branch and then the base. Does not push. */
  update(ws: Workspace, method: 'merge' | 'rebase', message: string): Promise<UpdateResult>;
  /** Whether `sha` is an ancestor of the branch, with tracked files clean and nothing in progress. */
  contains(ws: Workspace, sha: string): Promise<boolean>;
  /** A summary and the patch from the merge base, in at most `maxBytes`. A cut is marked. */
  diff(ws: Workspace, options: DiffOptions): Promise<string>;
  changedPaths(ws: Workspace, head?: string): Promise<string[]>;
  readBaseFiles(ws: Workspace, paths: string[]): Promise<(Buffer | undefined)[]>;
  /** Files at any depth below `dir`, as paths from the repository's root. */
  listBaseFiles(ws: Workspace, dir: string): Promise<string[]>;
  /** A branch that is already gone counts as deleted. One that has moved, or lives in a fork, is kept. */
  deleteRemoteBranch(ws: Workspace, expectedHead: string): Promise<'deleted' | 'kept'>;
  /** Removes the worktree and the local branch, unless that would lose uncommitted or unpushed work. */
  remove(ws: Workspace, options?: { mergedHead?: string; force?: boolean }): Promise<'removed' | 'kept'>;
  /** Whether `remove` would keep it. */
  holdsWork(ws: Workspace, options?: { mergedHead?: string }): Promise<boolean>;
  /** Makes the mirror if need be, and fetches the base and the branch. */
  fetch(ws: Workspace): Promise<void>;
  /** Empty when the user has a git identity; otherwise the variables that supply Gru's. */
  identityEnv(): Promise<Record<string, string>>;
}
