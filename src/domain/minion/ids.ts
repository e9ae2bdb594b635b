import { type Repo, repoKey } from '../core/repo.ts';

export const SHARED_QUEUE = 'gru';
export const SCHEDULER_ID = 'gru/scheduler';

export function labQueue(lab: string): string {
  return `gru/lab/${lab}`;
}

export function agentQueue(lab: string): string {
  return `gru/agents/${lab}`;
}

/** Temporal runs only one workflow per ID, so an issue cannot have two Minions in one namespace. */
export function minionWorkflowId(repo: Repo, issue: number): string {
  return `gru/minion/${repoKey(repo)}#${issue}`;
}

/** Tasks with the same kind and key share an ID, so only one of them runs at a time. */
export function taskWorkflowId(kind: string, key: string): string {
  return `gru/task/${kind}/${key}`;
}

export function watcherWorkflowId(repo: Repo): string {
  return `gru/watcher/${repoKey(repo)}`;
}

/** Uses the repository's numeric ID, so that merges still run one at a time after the repository is renamed. */
export function mergeWorkflowId(repo: Repo, repoId: number, base: string): string {
  return `gru/merge/${repo.host}/${repoId}/${base}`;
}

export function landingWorkflowId(repo: Repo, repoId: number, base: string): string {
  return `gru/landing/${repo.host}/${repoId}/${base}`;
}

export function minionId(counter: number): string {
  return `M${counter.toString(36).padStart(3, '0')}`;
}

/** Parses a Minion ID in any letter case, with or without its `M` and its leading zeros. */
export function counterOf(id: string): number | undefined {
  const digits = /^m?([0-9a-z]{1,10})$/i.exec(id)?.[1];
  return digits === undefined ? undefined : Number.parseInt(digits, 36);
}

export function branchName(issue: number, id: string): string {
  return `minion/issue-${issue}-${id}`;
}

/** The name of a Minion's folder under `work/`. It does not change when the branch gets another name. */
export function workDirOf({ branch, workDir }: { branch: string; workDir?: string | undefined }): string {
  return workDir ?? branch;
}
