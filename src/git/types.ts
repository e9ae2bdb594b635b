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
  theirs: string;
  paths: string[];
}

export type PushResult =
  | { kind: 'pushed' | 'unchanged'; head: string }
  | Conflict
  /** Each finding names a commit, a path and a rule, and never the secret. */
  | { kind: 'secrets'; findings: string[] };
