import { commitMessage } from '../../domain/conventions/commits.ts';
import { GruError } from '../../domain/core/errors.ts';
import { oneLine } from '../../domain/text/format.ts';
import { readCommitStyle } from '../base-facts.ts';
import { hasUncommittedWork } from '../changes/attribution.ts';
import { commitEmpty, commitWithHooks } from '../changes/commit.ts';
import { hasRemoteChanges, integrateRemote, isMergedBridge, onCleanBranch } from '../changes/integrate-remote.ts';
import { merge, moveTo, rebase } from '../changes/merge.ts';
import type { FetchedTips, GitContext, Worktree } from '../context.ts';
import { readProgress } from '../read.ts';
import { fetchLfsObjects } from '../remote/lfs.ts';
import { syncSubmodules } from '../remote/submodules.ts';
import { fetchTips } from '../remote/tips.ts';
import type { Prepared, Progress, UpdateResult } from '../types.ts';
import { adoptWorktree, createWorktree, findWorktree } from './checkout.ts';
import { enableHooks } from './own-repository.ts';
import { withJournal } from './rescue.ts';
import { readBranchHead, readStatus } from './status.ts';
import { readState, updateState } from './work-state.ts';

export async function prepare(context: GitContext, merging: string | undefined): Promise<Prepared> {
  const tips = await fetchTips(context, { withTags: true });
  const adopted = await adoptWorktree(context);
  const worktree = adopted ?? (await createWorktree(context, tips));
  await enableHooks(context);
  // Do not integrate remote changes over unfinished work, because its agent will be resumed.
  const free = hasRemoteChanges(tips) && (!adopted || (await readSettledHead(worktree)) !== undefined);
  const conflict = free ? await integrateRemote(worktree, tips) : undefined;
  const warnings = [...(await fillLfsFiles(worktree, tips)), ...(await syncSubmodules(worktree, tips.base, merging))];
  const isNew = !adopted && !tips.branch && !tips.remote && !tips.seen;
  const progress = isNew ? { head: tips.base, commits: [], changesSomething: false } : await readProgress(context);
  return { ...progress, warnings, ...(conflict && { conflict }) };
}

export async function settledHead(context: GitContext): Promise<string | undefined> {
  const worktree = await adoptWorktree(context);
  return worktree && readSettledHead(worktree);
}

/** The worktree, rebuilt if someone has deleted it. */
export async function requireWorktree(context: GitContext): Promise<Worktree> {
  const adopted = await adoptWorktree(context);
  if (adopted) return adopted;
  const tips = await fetchTips(context, { withTags: true });
  const worktree = await createWorktree(context, tips);
  await enableHooks(context);
  if (!tips.branch) await integrateRemote(worktree, tips);
  return worktree;
}

export async function emptyCommit(worktree: Worktree, subject: string): Promise<Progress> {
  const progress = await readProgress(worktree);
  if (progress.commits.length > 0) return progress;
  requireAccepted(await commitEmpty(worktree, commitMessage(await readCommitStyle(worktree), subject, 'chore')));
  return readProgress(worktree);
}

export async function revert(
  worktree: Worktree,
  { sha, before }: { sha: string; before: string },
  subject: string,
): Promise<void> {
  if ((await readProgress(worktree)).commits.length > 0) return;
  const message = commitMessage(await readCommitStyle(worktree), `${subject}\n\nThis reverts commit ${sha}.`, 'revert');
  await onCleanBranch(worktree, async () => {
    await moveTo(worktree, sha);
    await withJournal(worktree, async () => {
      await worktree.tree.run(['read-tree', '-u', '--reset', before]);
      requireAccepted(await commitWithHooks(worktree, message));
    });
  });
}

export async function update(worktree: Worktree, method: 'merge' | 'rebase'): Promise<UpdateResult> {
  const { ws, refs, tree } = worktree;
  const tips = await fetchTips(worktree);
  const { base, remote } = tips;
  const result = await onCleanBranch(worktree, async (): Promise<UpdateResult> => {
    const conflict = await integrateRemote(worktree, tips);
    if (conflict) return conflict;
    if (await tree.isAncestor(base, refs.branch)) {
      return { kind: remote && !(await tree.isAncestor(base, remote)) ? 'updated' : 'current' };
    }
    const baseConflict = method === 'merge' ? await merge(worktree, base, ws.base) : await rebase(worktree, base, base);
    return baseConflict ?? { kind: 'updated' };
  });
  await syncSubmodules(worktree, base);
  return result;
}

export async function contains(context: GitContext, sha: string): Promise<boolean> {
  const { repo, refs } = context;
  const worktree = await findWorktree(context);
  if (worktree && (await readStatus(worktree)).operation) return false;
  const args = ['merge-base', '--is-ancestor', sha, refs.branch];
  const outcome = await repo.attempt(args);
  if (outcome.code === undefined) throw repo.failure(args, outcome);
  // A commit that is not in the repository is not on the branch either.
  return outcome.code === 0 || (outcome.code === 1 && (await isMergedBridge(context, sha)));
}

async function readSettledHead(worktree: Worktree): Promise<string | undefined> {
  const head = await readBranchHead(worktree);
  return head && !(await hasUncommittedWork(worktree)) ? head : undefined;
}

/** Replaces the LFS pointers that an earlier checkout left, once their objects have been downloaded. */
async function fillLfsFiles(worktree: Worktree, tips: FetchedTips): Promise<string[]> {
  const { ws, tree } = worktree;
  const missing = await fetchLfsObjects(worktree, tips);
  if ((await readState(ws)).hasPointers === missing.length > 0) return missing;
  if (missing.length === 0) await tree.attempt(['lfs', 'checkout']);
  await updateState(ws, { hasPointers: missing.length > 0 });
  return missing;
}

/** Throws if a hook refused a commit that Gru made without an agent. */
function requireAccepted(refusal: string | undefined): void {
  if (refusal === undefined) return;
  const next = 'If it is about the message, set git.commit_prefix in config.toml or WORKFLOW.md.';
  throw new GruError('refused', `A git hook of the repository refused Gru's commit: ${oneLine(refusal, 400)}. ${next}`);
}
