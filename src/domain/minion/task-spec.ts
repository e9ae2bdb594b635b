import { PUBLIC_HOST, type Repo } from '../core/repo.ts';
import { choreBranch } from '../queue/chores.ts';
import type { MinionState, NewMinion } from './state.ts';
import { newMinion } from './state.ts';

/** A folder of the user's, which Gru did not make. */
export interface Folder {
  path: string;
  /** Absent where it is in no repository. */
  gitDir?: string | undefined;
}

/** What makes an assignment a task: one job, with no claim, labels or pull request of its own. */
export type TaskSpec = {
  /** The issue or pull request as the operator saw it, without its hidden text. */
  subject?: { number: number; title: string; body: string } | undefined;
  /** Where it works, if not in a worktree of Gru's. */
  folder?: Folder | undefined;
  /** The branch that it works on, if that is a Minion's or the user's. */
  branch?: string | undefined;
  /** That Minion's `workDir`. */
  workDir?: string | undefined;
  /** The pull request whose head its own worktree starts from. */
  pull?: { number: number; branch: string; isFork: boolean } | undefined;
} & ({ kind: 'review' } | { kind: 'rebase'; push: boolean; onto?: string } | { kind: 'prompt'; text: string } | Chore);

export interface Chore {
  kind: 'chore';
  name: string;
  text: string;
  result: 'pr' | 'issues';
  /** The base's head as the run began, and as the last one did. */
  head: string;
  since?: string | undefined;
  autoMerge: boolean;
  maxIssues: number;
  /** What its branch's name starts with, if not `minion`. */
  branchFolder?: string | undefined;
}

/** Stands for the repository of a folder that has none on GitHub. */
export const NO_REPO: Repo = { host: PUBLIC_HOST, owner: 'ad-hoc', name: 'local' };

/** Names the task's folder in the Gru home, and the branch of its own worktree if it has one. */
export function taskBranch(kind: TaskSpec['kind'], id: string): string {
  return `minion/${kind}-${id}`;
}

export function newTask(task: NewMinion & { errand: TaskSpec }, lab: string): MinionState {
  const state = newMinion(task);
  return {
    ...state,
    lab,
    assignment: {
      ...state.assignment,
      branch:
        task.errand.kind === 'chore'
          ? choreBranch(task.errand.name, task.id, task.errand.branchFolder)
          : taskBranch(task.errand.kind, task.id),
    },
  };
}
