import { PUBLIC_HOST, type Repo } from '../core/repo.ts';

/** A folder that belongs to the user, which Gru did not create. */
export interface Folder {
  path: string;
  /** Absent if the folder is not in a repository. */
  gitDir?: string | undefined;
}

/** What a task is to do. A task is a single job that has no claim, labels or pull request of its own. */
export type TaskSpec = {
  /** The issue or pull request as the operator saw it, without its hidden text. */
  subject?: { number: number; title: string; body: string } | undefined;
  /** The folder that the task works in, if it does not use one of Gru's worktrees. */
  folder?: Folder | undefined;
  /** The branch that the task works on, if that belongs to a Minion or to the user. */
  branch?: string | undefined;
  /** That Minion's `workDir`. */
  workDir?: string | undefined;
  /** The pull request at whose head the task's own worktree starts. */
  pull?: { number: number; branch: string; isFork: boolean } | undefined;
} & ({ kind: 'review' } | { kind: 'rebase'; push: boolean; onto?: string } | { kind: 'prompt'; text: string } | Chore);

export interface Chore {
  kind: 'chore';
  name: string;
  text: string;
  result: 'pr' | 'issues';
  /** The base's head when this run began. `since` is the head when the previous run began. */
  head: string;
  since?: string | undefined;
  autoMerge: boolean;
  maxIssues: number;
  /** The first part of the branch's name, if it is not `minion`. */
  branchFolder?: string | undefined;
}

/** The repository that is stored, and that names the Gru home's folder, for a task in a folder with no remote. */
export const NO_REPO: Repo = { host: PUBLIC_HOST, owner: 'ad-hoc', name: 'local' };

/** Names the task's folder in the Gru home, and the branch of its own worktree if it has one. */
export function taskBranch(kind: TaskSpec['kind'], id: string): string {
  return `minion/${kind}-${id}`;
}
