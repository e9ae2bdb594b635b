import { readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { changedSince, readChanges } from '../changes/changes.ts';
import { merge, moveTo } from '../changes/merge.ts';
import { whileParked } from '../changes/set-aside.ts';
import type { Worktree } from '../context.ts';
import { readTips } from '../remote/tips.ts';
import { rescue } from './rescue.ts';
import { OPERATION_FILES, readStatus, type Status } from './status.ts';
import { readState } from './work-state.ts';

const MARKER = '^(<{7}|>{7}) ';

/**
 * Aborts any operation in progress and returns the worktree to its branch. What that drops is kept under a rescue ref,
 * and other uncommitted work stays. With `keepMerge`, a resolved but uncommitted merge stays too.
 */
export async function recover(worktree: Worktree, { keepMerge = false } = {}): Promise<Status> {
  let status = await readStatus(worktree);
  if (status.operation) {
    if (keepMerge && status.onBranch && status.operation === 'merge' && (await isResolved(worktree, status)))
      return status;
    await abort(worktree, status);
    status = await readStatus(worktree);
  }
  if (status.onBranch && status.head) return status;
  await returnToBranch(worktree, status);
  return readStatus(worktree);
}

/** The files with conflict markers that were added since `commit`. */
export async function markedSince(worktree: Worktree, commit: string): Promise<string[]> {
  const flags = ['--name-only', '-z', '--no-textconv', '--find-renames', `-G${MARKER}`];
  const marked: string[] = [];
  for (const path of await worktree.tree.list(['diff', ...flags, commit, '--'])) {
    if (new RegExp(MARKER, 'm').test((await contentOf(worktree, path)) ?? '')) marked.push(path);
  }
  return marked;
}

/**
 * A text file without conflict markers counts as resolved, even before `git add`. A deletion or a binary file does not,
 * because nothing shows whether it was resolved.
 */
async function isResolved(worktree: Worktree, { unmerged }: Status): Promise<boolean> {
  for (const { path, sides } of unmerged) {
    const content = await contentOf(worktree, path);
    if (!['UU', 'AA'].includes(sides) || content === undefined || content.includes('\0')) return false;
  }
  const [ours, theirs] = await Promise.all([markedSince(worktree, 'HEAD'), markedSince(worktree, 'MERGE_HEAD')]);
  return !ours.some((path) => theirs.includes(path));
}

function contentOf({ ws }: Worktree, path: string): Promise<string | undefined> {
  return readFile(join(ws.checkout, path), 'latin1').catch(() => undefined);
}

async function abort(worktree: Worktree, status: Status): Promise<void> {
  const { ws, tree, refs, admin } = worktree;
  await rescue(worktree, status);
  const changes = await readChanges(worktree);
  const touched = new Set(await changedSince(worktree, changes, (await readState(ws)).notAgents));
  const untouched = changes.filter((change) => !touched.has(change));
  await whileParked(
    worktree,
    async () => {
      const { code } = await tree.attempt([String(status.operation), '--abort']);
      // Git cannot abort an operation whose state files a crash left incomplete.
      if (code !== 0) await moveTo(worktree, refs.branch);
      for (const name of Object.keys(OPERATION_FILES)) await rm(join(admin, name), { recursive: true, force: true });
    },
    untouched,
  );
}

async function returnToBranch(worktree: Worktree, status: Status): Promise<void> {
  const { ws, refs, tree } = worktree;
  const { head } = status;
  if (!head) {
    await rescue(worktree, status);
    return moveTo(worktree, refs.branch);
  }
  const { branch, base } = await readTips(worktree);
  if (!branch || (await tree.isAncestor(branch, head)))
    return void (await tree.run(['checkout', '--quiet', '-B', ws.branch]));
  await whileParked(worktree, async () => {
    const onlyLooked = (await tree.isAncestor(head, branch)) || (base && (await tree.isAncestor(head, base)));
    if (onlyLooked) return moveTo(worktree, branch);
    // In a conflict the newer work, at HEAD, wins. If the merge still fails, the rescue ref keeps that work.
    await rescue(worktree, { ...status, dirty: false });
    const conflict = await merge(worktree, branch, ws.branch, ['--strategy-option=ours']);
    if (!conflict) await tree.run(['checkout', '--quiet', '-B', ws.branch]);
  });
}
