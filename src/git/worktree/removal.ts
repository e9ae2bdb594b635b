import { rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { isRefused } from '../../domain/core/errors.ts';
import { exists, writeAtomic } from '../../os/files.ts';
import { changedSince, readChanges } from '../changes/changes.ts';
import { leftOutDir, moveToLeftOut } from '../changes/set-aside.ts';
import type { GitContext } from '../context.ts';
import { readBytes } from '../read.ts';
import { readTips } from '../remote/tips.ts';
import { adoptWorktree, deleteWorktree, holdsUnknownFiles } from './checkout.ts';
import { readStatus } from './status.ts';
import { readState, stateFile } from './work-state.ts';

/** Whether removing the worktree and its branch would lose anything. */
export async function holdsWork(context: GitContext, mergedHead: string | undefined): Promise<boolean> {
  const { ws, repo, gitDir } = context;
  if (await holdsUnknownFiles(context)) return true;
  if (!(await exists(join(gitDir, 'objects')))) return false;
  const worktree = await adoptWorktree(context);
  const status = worktree && (await readStatus(worktree));
  if (status?.operation) return true;
  if (worktree && status?.dirty) {
    // Changes made by a hook can be made again, so only other changes count as work.
    const unexplained = await changedSince(worktree, await readChanges(worktree), (await readState(ws)).fromSetUp);
    if (unexplained.length > 0) return true;
  }

  const { branch, base, remote, seen } = await readTips(context);
  // Once the pull request is merged, any pushed commit that is not in it was dropped on purpose.
  const safe = [base, remote, ...(mergedHead ? [mergedHead, seen] : [])].filter((sha) => sha !== undefined);
  const ours = [branch, status?.head].filter((sha) => sha !== undefined);
  const unpushed = ours.filter((sha) => !safe.includes(sha));
  return (
    unpushed.length > 0 &&
    (await repo.run(['rev-list', '-1', '--ignore-missing', ...unpushed, '--not', ...safe])) !== ''
  );
}

export async function remove(
  context: GitContext,
  mergedHead: string | undefined,
  force = false,
): Promise<'removed' | 'kept'> {
  const { ws, refs, repo, mirror, gitDir } = context;
  if (!force && (await holdsWork(context, mergedHead))) return 'kept';
  const trash = `${gitDir}.removing`;
  if (await exists(join(gitDir, 'objects'))) {
    for (const { path, kind } of (await readState(ws)).leftOut)
      if (kind !== 'dependencies' && kind !== 'moved') await moveToLeftOut(ws, ws.checkout, path);
    await deleteWorktree(context);
    if (gitDir === ws.mirror) {
      await repo.setRefs({ [refs.branch]: undefined, [refs.seen]: undefined, [refs.bridge]: undefined });
    } else {
      await keepRescued(context);
      await context.exclusive(ws.mirror, () => mirror.attempt(['update-ref', '-d', refs.remote]));
      await rm(trash, { recursive: true, force: true });
      await rename(gitDir, trash);
    }
  }
  await Promise.all([trash, stateFile(ws)].map((path) => rm(path, { recursive: true, force: true })));
  return 'removed';
}

/** Before the repository is deleted, bundles the commits that only a rescue ref, the stash or another branch holds. */
async function keepRescued({ ws, repo, refs }: GitContext): Promise<void> {
  const held = await repo.readRefs(['refs/gru/rescue', 'refs/stash', 'refs/heads']);
  held.delete(refs.branch);
  // The stash's ref names only its newest entry.
  const stashed = held.delete('refs/stash')
    ? (await repo.run(['rev-list', '--walk-reflogs', 'refs/stash'])).split('\n')
    : [];
  const entries = Object.fromEntries(stashed.map((sha, index) => [`refs/gru/stash/${index}`, sha]));
  await repo.setRefs(entries);
  const rescued = [...held.keys(), ...Object.keys(entries)];
  if (rescued.length === 0) return;
  const args = ['bundle', 'create', '--quiet', '-', ...rescued, '--not', refs.base];
  const bundle = await readBytes(repo, args, Infinity).catch((error: unknown) => {
    // An empty bundle means that the base already has all of these commits.
    if (!(isRefused(error) && /empty bundle/.test(error.message))) throw error;
  });
  if (bundle) await writeAtomic(join(leftOutDir(ws), 'rescued.bundle'), bundle);
}
