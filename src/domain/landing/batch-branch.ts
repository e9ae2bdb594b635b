import { BRANCH_FOLDERS } from '../conventions/branch-names.ts';
import { fillTemplate } from '../conventions/name-template.ts';
import { digest } from '../core/digest.ts';

// A batch's branch is named after its queue and its ID, so that every Lab finds it without any stored state.

const BATCH_BRANCH = /(?:^gru\/|gru-)batch-([0-9a-z]{8})-(\d+)(?!\d)/;

/** Tells this queue's branches from those of another base, and from those of a Gru with another Temporal namespace. */
export function queueTag(namespaceId: string, base: string): string {
  return digest([namespaceId, base]).padStart(8, '0').slice(-8);
}

export function batchBranch(tag: string, id: number): string {
  return `gru/batch-${tag}-${id}`;
}

/** The names to try in order, for a repository with rules on branch names. `template` is `git.branch`. */
export function batchBranchNames(tag: string, id: number, template: string | undefined): string[] {
  const name = `gru-batch-${tag}-${id}`;
  const filled = template && fillTemplate(template, { id: name, issue: 0, title: name });
  const configured = filled ? [filled.includes(name) ? filled : `${filled}-${name}`] : [];
  return [batchBranch(tag, id), ...configured, ...BRANCH_FOLDERS.map((folder) => `${folder}/${name}`)];
}

/** A git pattern that matches the branches of all batches of one queue. */
export function batchBranchPattern(tag: string): string {
  return `*batch-${tag}-*`;
}

/** The ID of the batch, if the branch is one of that queue. */
export function batchIdOf(branch: string, tag: string): number | undefined {
  const [, found, id] = BATCH_BRANCH.exec(branch) ?? [];
  return found === tag ? Number(id) : undefined;
}

export function isBatchPull({ branch, isFork }: { branch: string; isFork: boolean }): boolean {
  return !isFork && BATCH_BRANCH.test(branch);
}
