import type { Obstacle } from '../domain/branch/obstacles.ts';
import type { CommitSettings, CommitStyle } from '../domain/conventions/commits.ts';
import type { Repo } from '../domain/core/repo.ts';

/** A repository on GitHub, as git reaches it. */
export interface Remote {
  /** Holds no credential. */
  url: string;
  /** Called at each use, because tokens expire. */
  token(): Promise<string>;
  /**
   * The host's name in clone URLs, and the base URL that git uses for it. Other URLs on this host get the token too.
   */
  host?: { name: string; gitUrl: string };
}

/** The git locations and settings of one Minion. */
export interface Workspace {
  /** The repository whose settings apply to the sandbox. */
  repo?: Repo;
  /** Shared by the repository's Minions. For a user's own folder, this is that folder's git directory. */
  mirror: string;
  checkout: string;
  branch: string;
  base: string;
  remote: Remote;
  /** Set for someone else's pull request, whose branch may not be on `remote`. `branch` is then only the local name. */
  fork?: Fork;
  /** The checkout is the user's own folder, and not a worktree that Gru made. */
  isUserFolder?: boolean;
  /** Needed by every operation that commits or pushes. */
  commits?: CommitOptions;
  /** Added to the environment of git hooks. */
  env?: Record<string, string>;
  /** Called every few seconds with the progress of a slow download. */
  onProgress?(text: string): void;
}

export interface CommitOptions extends CommitSettings {
  /** The one issue that a commit message may close. */
  issue?: number | undefined;
  /** Whether the forge accepts only signed commits. */
  requiresSignatures?(): Promise<boolean>;
}

export interface Fork {
  pull: number;
  /** The branch's name in the fork. */
  branch: string;
  /** Given when Gru may push there. Without it the head is read from `refs/pull/N/head`. */
  remote?: Remote | undefined;
  /** Pushes may only add commits, and never replace existing ones. */
  addsOnly?: boolean;
  /** Gru made the branch, and deletes it after the merge. */
  isDisposable?: boolean;
  /**
   * Set if an untrusted user can push to the branch: the only head to accept besides Gru's own, or null for none yet.
   */
  vouched?: string | null | undefined;
}

export interface Commit {
  sha: string;
  subject: string;
  isMerge?: boolean;
}

/** A worktree as git sees it. */
export interface Progress {
  head: string;
  /** On the branch and not on the base, oldest first. */
  commits: Commit[];
  /** Whether the branch's tree differs from that of its merge base. */
  changesSomething: boolean;
}

export interface Prepared extends Progress {
  conflict?: Conflict;
  /** What the worktree lacks, such as a submodule that could not be fetched. One sentence each. */
  warnings: string[];
}

/** Merging `theirs` into the branch needs an agent. The worktree is left as it was, with nothing in progress. */
export interface Conflict {
  kind: 'conflict';
  /** The commit to `git merge`. After a force-push it is a local bridge commit that represents the remote head. */
  theirs: string;
  paths: string[];
  /** The hook's output, if no file conflicts but a hook refused the merge commit. */
  refusal?: string;
}

export type PushResult =
  /** `leftOut` lists the paths that the agent left uncommitted and Gru did not commit. */
  { kind: 'pushed' | 'unchanged'; head: string; leftOut?: string[] | undefined } | Conflict | Obstacle;

export interface PushOptions {
  /** Runs just before each attempt that would change the remote. What it throws stops the push. */
  beforePush?: () => Promise<void>;
  /** The names of the secret findings that someone with write access has allowed. Called only if there is a finding. */
  allowedSecrets?: () => Promise<string[]>;
  /** Pushes the commits even if the agent has not yet been asked about uncommitted work. */
  commitsOnly?: boolean;
}

/** `updated` means that there is something to push, also when an earlier, interrupted call did the work. */
export type UpdateResult = { kind: 'current' | 'updated' } | Conflict;

/** A pull request at one of its heads. */
export interface PinnedPull {
  pr: number;
  head: string;
}

/** Several pull requests, merged one after another into the commit `base`. */
export interface Combined {
  head: string;
  base: string;
  included: PinnedPull[];
}

export interface DiffOptions {
  maxBytes: number;
  /** The branch's tip by default. */
  head?: string;
}

/** How an agent's run ended, which decides what happens to the files that it left uncommitted. */
export interface RunEnding {
  agent: string;
  /** For a commit that Gru makes. `type` is for Conventional Commits. */
  subject: string;
  type?: string | undefined;
  /** The agent's contract lets it edit files and leave committing to Gru. */
  mayOnlyEdit: boolean;
  /**
   * `ask`: ask the agent about them. `wait`: keep them, since the agent has a question and will resume. `set-aside`:
   * move them away, since the agent was already asked.
   */
  leftovers: 'ask' | 'wait' | 'set-aside';
}

export interface Concluded extends Progress {
  /** A problem that the agent must resolve before the next push. */
  obstacle?: Obstacle | undefined;
  /** The paths that this run left uncommitted and Gru did not commit. */
  leftOut: string[];
  style: CommitStyle;
}

/** What a program that works in the checkout needs, and what it must not read or change. */
export interface Access {
  /** The repository that the checkout belongs to. */
  gitDir: string;
  /** Its git identity, and a global git config of its own. */
  env: Record<string, string>;
  /** The user's signing key. */
  hidden: string[];
  /** The files of the user's git config. */
  readOnly: string[];
}

/** Every method is idempotent, and safe to call again after a crash at any point. */
export interface Git {
  /**
   * Creates, reuses or rebuilds the worktree. Unless it holds unfinished work, this also integrates what people pushed.
   * `merging` is a commit that an agent is about to merge, whose submodules it will need.
   */
  prepare(ws: Workspace, options?: { merging?: string | undefined }): Promise<Prepared>;
  /** The head of the worktree if it is there, on its branch, and holds no unfinished work. Fetches nothing. */
  settledHead(ws: Workspace): Promise<string | undefined>;
  access(ws: Workspace): Promise<Access>;
  /** The commit style, from the settings and the base branch as last fetched. */
  commitStyle(ws: Workspace): Promise<CommitStyle>;
  hasHooksInstalled(ws: Workspace): Promise<boolean>;
  /** Throws if commits have to be signed and cannot be. */
  checkSigning(ws: Workspace): Promise<void>;
  /** Call this just before an agent starts: later changes count as its work. `readOnlyRun` names a read-only run. */
  beginRun(ws: Workspace, readOnlyRun?: string): Promise<void>;
  /**
   * Call this when the agent has exited. Omit `agent` if this run's commits do not prove that it commits its own work.
   */
  endRun(ws: Workspace, agent?: string): Promise<void>;
  /** Runs a `WORKFLOW.md` hook and records what it changed. Only the changes of an `after` hook are committed. */
  trackHook<T>(ws: Workspace, when: 'before' | 'after', hook: () => Promise<T>): Promise<T>;
  /** After an agent has reported: leaves the worktree on its branch, and deals with what is uncommitted. */
  concludeRun(ws: Workspace, ending: RunEnding): Promise<Concluded>;
  /** Aborts any operation in progress and returns to the branch. Uncommitted work stays uncommitted. */
  recover(ws: Workspace): Promise<Progress & { hasUncommittedWork: boolean }>;
  progress(ws: Workspace): Promise<Progress>;
  uncommittedPaths(ws: Workspace): Promise<string[]>;
  /** Undoes what a read-only run did since `head`. What that drops is kept under `refs/gru/rescue/`. */
  discardChanges(ws: Workspace, head: string): Promise<void>;
  /** Commits only if the branch has no commit yet. */
  emptyCommit(ws: Workspace, subject: string): Promise<Progress>;
  /** Puts one commit on top of `sha` with the files of `before`, unless the branch has a commit. */
  revert(ws: Workspace, commits: { sha: string; before: string }, subject: string): Promise<void>;
  /** Merges the heads in order into a newly prepared branch, without those that conflict. Throws if a hook refuses. */
  combinePulls(ws: Workspace, pulls: PinnedPull[]): Promise<Combined>;
  /** Publishes that result, and returns its head. What `beforePush` throws stops the push. */
  pushCombined(ws: Workspace, combined: Combined, beforePush: () => void): Promise<string>;
  /** The heads of the remote's branches that match the pattern, by name. Needs no mirror. */
  remoteBranches(ws: Workspace, pattern: string): Promise<Map<string, string>>;
  push(ws: Workspace, options?: PushOptions): Promise<PushResult>;
  /** Integrates the remote branch and then the base. Does not push. */
  update(ws: Workspace, method: 'merge' | 'rebase'): Promise<UpdateResult>;
  /** Whether `sha` is an ancestor of the branch, with nothing in progress. */
  contains(ws: Workspace, sha: string): Promise<boolean>;
  /** Whether two heads have the same commits and add and remove the same lines, each compared with its own merge base. */
  isSameChange(ws: Workspace, first: string, second: string): Promise<boolean>;
  /** The subjects of the base's newest commits that `head` does not have. */
  baseSubjectsSince(ws: Workspace, head: string): Promise<string[]>;
  /** A summary and the patch from the merge base, in at most `maxBytes`. A truncated diff ends with a note. */
  diff(ws: Workspace, options: DiffOptions): Promise<string>;
  changedPaths(ws: Workspace, head?: string): Promise<string[]>;
  readBaseFiles(ws: Workspace, paths: string[]): Promise<(Buffer | undefined)[]>;
  /** Files at any depth below `dir`, as paths from the repository's root. */
  listBaseFiles(ws: Workspace, dir: string): Promise<string[]>;
  /** A branch that is already gone counts as deleted. One that has moved, or lives in a fork, is kept. */
  deleteRemoteBranch(ws: Workspace, expectedHead: string): Promise<'deleted' | 'kept'>;
  /**
   * Removes the worktree and its repository, unless that would lose uncommitted or unpushed work. What was kept out
   * of the commits stays in `left-out/`, beside the checkout.
   */
  remove(ws: Workspace, options?: { mergedHead?: string; force?: boolean }): Promise<'removed' | 'kept'>;
  /** Whether `remove` would keep it. */
  holdsWork(ws: Workspace, options?: { mergedHead?: string }): Promise<boolean>;
  /** Creates the mirror if needed, and fetches the base and the branch. */
  fetch(ws: Workspace): Promise<void>;
}
