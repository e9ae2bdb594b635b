import { join } from 'node:path';
import { exists } from '../os/files.ts';
import { merge, rebase } from './combine.ts';
import type { Context, Worktree } from './context.ts';
import { enableHooks, fetchTips, readTips } from './mirror.ts';
import { readProgress } from './read.ts';
import { settle } from './settle.ts';
import { isSettled, readStatus } from './status.ts';
import { hasNews, isCrossedBridge, LEFTOVERS, takeIn } from './take-in.ts';
import type { Conflict, Progress, UpdateResult } from './types.ts';
import { adoptWorktree, createWorktree, deleteWorktree, findWorktree, holdsUnknownFiles } from './worktree.ts';

export async function prepare(context: Context): Promise<Progress & { conflict?: Conflict }> {
  const tips = await fetchTips(context);
  const adopted = await adoptWorktree(context);
  const worktree = adopted ?? (await createWorktree(context, tips));
  await enableHooks(context);
  if (!adopted && !tips.branch && !tips.remote && !tips.seen) {
    return { head: tips.base, commits: [], changesSomething: false };
  }
  // Unfinished work belongs to an agent that will be resumed.
  const free = hasNews(tips) && (!adopted || isSettled(await readStatus(worktree)));
  const conflict = free ? await takeIn(worktree, tips) : undefined;
  return { ...(await readProgress(context)), ...(conflict && { conflict }) };
}

export async function settledHead(context: Context): Promise<string | undefined> {
  const worktree = await adoptWorktree(context);
  const status = worktree && (await readStatus(worktree));
  return status && isSettled(status) ? status.head : undefined;
}

/** The worktree, rebuilt if someone has deleted it. */
export async function requireWorktree(context: Context): Promise<Worktree> {
  const adopted = await adoptWorktree(context);
  if (adopted) return adopted;
  const tips = await fetchTips(context);
  const worktree = await createWorktree(context, tips);
  if (!tips.branch) await takeIn(worktree, tips);
  await enableHooks(context);
  return worktree;
}

export async function emptyCommit(worktree: Worktree, message: string): Promise<Progress> {
  const { refs, tree } = worktree;
  const { head, commits } = await readProgress(worktree);
  if (commits.length === 0) {
    // Made without the index, which may hold an agent's staged work.
    const sha = await tree.run(['commit-tree', `${head}^{tree}`, '-p', head], { input: message.replaceAll('\0', '') });
    await tree.setRefs({ [refs.branch]: sha });
  }
  return readProgress(worktree);
}

export async function update(worktree: Worktree, method: 'merge' | 'rebase', message: string): Promise<UpdateResult> {
  const { refs, tree } = worktree;
  await settle(worktree, LEFTOVERS);
  const tips = await fetchTips(worktree);
  const { base, remote } = tips;
  const conflict = await takeIn(worktree, tips);
  if (conflict) return conflict;
  if (await tree.isAncestor(base, refs.branch)) {
    return { kind: remote && !(await tree.isAncestor(base, remote)) ? 'updated' : 'current' };
  }
  const clash = method === 'merge' ? await merge(worktree, base, message) : await rebase(worktree, base, base);
  return clash ?? { kind: 'updated' };
}

export async function contains(context: Context, sha: string): Promise<boolean> {
  const { mirror, refs } = context;
  const worktree = await findWorktree(context);
  const status = worktree && (await readStatus(worktree));
  if (status?.trackedChanges || status?.operation) return false;
  const args = ['merge-base', '--is-ancestor', sha, refs.branch];
  const outcome = await mirror.attempt(args);
  if (outcome.code === undefined) throw mirror.failure(args, outcome);
  // A commit that the mirror has never heard of is not on the branch either.
  return outcome.code === 0 || (outcome.code === 1 && (await isCrossedBridge(context, sha)));
}

/** Whether removing the worktree and its branch would lose anything. */
export async function holdsWork(context: Context, mergedHead: string | undefined): Promise<boolean> {
  const { ws, mirror } = context;
  if (await holdsUnknownFiles(context)) return true;
  if (!(await exists(join(ws.mirror, 'objects')))) return false;
  const worktree = await adoptWorktree(context);
  const status = worktree && (await readStatus(worktree));
  if (status?.dirty || status?.operation) return true;

  const { branch, base, remote, seen } = await readTips(context);
  // Once the pull request is merged, whatever was pushed and is not in it was dropped on purpose.
  const safe = [base, remote, ...(mergedHead ? [mergedHead, seen] : [])].filter((sha) => sha !== undefined);
  const ours = [branch, status?.head].filter((sha) => sha !== undefined);
  const unpushed = ours.filter((sha) => !safe.includes(sha));
  return (
    unpushed.length > 0 &&
    (await mirror.run(['rev-list', '-1', '--ignore-missing', ...unpushed, '--not', ...safe])) !== ''
  );
}

export async function remove(
  context: Context,
  mergedHead: string | undefined,
  force = false,
): Promise<'removed' | 'kept'> {
  const { ws, refs, mirror } = context;
  if (!force && (await holdsWork(context, mergedHead))) return 'kept';
  if (!(await exists(join(ws.mirror, 'objects')))) return 'removed';
  await deleteWorktree(context);
  await mirror.setRefs({ [refs.branch]: undefined, [refs.seen]: undefined, [refs.bridge]: undefined });
  return 'removed';
}
