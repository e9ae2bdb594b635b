import { type Repo, repoKey } from '../core/repo.ts';

export const SHARED_QUEUE = 'gru';
export const SCHEDULER_ID = 'gru/scheduler';

export function labQueue(lab: string): string {
  return `gru/lab/${lab}`;
}

export function agentQueue(lab: string): string {
  return `gru/agents/${lab}`;
}

/** Temporal runs one workflow per ID, which makes this ID the claim on the issue. */
export function minionWorkflowId(repo: Repo, issue: number): string {
  return `gru/minion/${repoKey(repo)}#${issue}`;
}

/** Tasks of one kind and key take turns. */
export function taskWorkflowId(kind: string, key: string): string {
  return `gru/task/${kind}/${key}`;
}

export function watcherWorkflowId(repo: Repo): string {
  return `gru/watcher/${repoKey(repo)}`;
}

/** By the repository's number, so that Minions that know it under different names still take turns. */
export function mergeWorkflowId(repo: Repo, repoId: number, base: string): string {
  return `gru/merge/${repo.host}/${repoId}/${base}`;
}

export function minionId(counter: number): string {
  return `M${counter.toString(36).padStart(3, '0')}`;
}

/** Reads an ID in any case, with or without its `M` and its padding. */
export function counterOf(id: string): number | undefined {
  const digits = /^m?([0-9a-z]{1,10})$/i.exec(id)?.[1];
  return digits === undefined ? undefined : Number.parseInt(digits, 36);
}

export function branchName(issue: number, id: string): string {
  return `minion/issue-${issue}-${id}`;
}

/** Names a Minion's folder under `work/`. It stays the same whatever its branch is called. */
export function workDirOf({ branch, workDir }: { branch: string; workDir?: string | undefined }): string {
  return workDir ?? branch;
}
