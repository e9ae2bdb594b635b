import { copyFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { exists } from '../../os/files.ts';
import { changedSince, readChanges } from '../changes/changes.ts';
import { whileParked } from '../changes/set-aside.ts';
import type { Worktree } from '../context.ts';
import { rescueRef } from '../refs.ts';
import { isOnBranch, OPERATION_FILES, readStatus, type Status } from './status.ts';
import { readState } from './work-state.ts';

/**
 * This file exists while Gru changes a clean worktree, so that a crash's leftovers are not taken for an agent's work.
 */
const JOURNAL = 'gru-changing';

/** Keeps HEAD and everything uncommitted under a rescue ref. Touches neither the files nor the index. */
export async function rescue({ ws, tree, admin }: Worktree, { head, dirty }: Status): Promise<void> {
  let sha = head;
  if (dirty) {
    const env = { GIT_INDEX_FILE: join(admin, 'gru-index') };
    await rm(env.GIT_INDEX_FILE, { force: true });
    if (await exists(join(admin, 'index'))) await copyFile(join(admin, 'index'), env.GIT_INDEX_FILE);
    await tree.attempt(['add', '--all', '--ignore-errors'], { env });
    const files = await tree.run(['write-tree'], { env });
    sha = await tree.run(['commit-tree', files, ...(head ? ['-p', head] : []), '-m', 'Keep uncommitted work']);
    await rm(env.GIT_INDEX_FILE, { force: true });
  }
  if (sha) await tree.setRefs(rescueRef(ws, sha));
}

/** Forces the worktree onto its branch at `target`, whatever state it is in. Ignored files stay. */
export async function restore({ ws, tree, admin }: Worktree, target: string): Promise<void> {
  for (const name of Object.keys(OPERATION_FILES)) await rm(join(admin, name), { recursive: true, force: true });
  await tree.run(['checkout', '--quiet', '--force', '--no-track', '-B', ws.branch, target, '--']);
  await tree.run(['clean', '--quiet', '--force', '-d']);
}

/** Undoes a read-only run's changes. Changes that were uncommitted before the run stay. */
export async function discardChanges(worktree: Worktree, head: string): Promise<void> {
  const { ws, refs, tree } = worktree;
  const status = await readStatus(worktree);
  const changes = status.dirty ? await readChanges(worktree) : [];
  const touched = new Set(await changedSince(worktree, changes, (await readState(ws)).readOnly?.files ?? {}));
  if (isOnBranch(status) && status.head === head && touched.size === 0) return;
  await rescue(worktree, status);
  if (!status.onBranch) {
    const tip = await tree.attempt(['rev-parse', '--verify', refs.branch]);
    if (tip.code === 0) await tree.setRefs(rescueRef(ws, tip.stdout.trim()));
  }
  const untouched = status.head ? changes.filter((change) => !touched.has(change)) : [];
  await whileParked(worktree, () => withJournal(worktree, () => restore(worktree, head)), untouched);
}

/** Runs a change whose last step moves the branch. If it fails or is killed, the next operation rolls it back. */
export async function withJournal<T>({ admin }: Worktree, change: () => Promise<T>): Promise<T> {
  await writeFile(join(admin, JOURNAL), '');
  const result = await change();
  await rm(join(admin, JOURNAL), { force: true });
  return result;
}

export async function recoverFromJournal(worktree: Worktree): Promise<void> {
  if (!(await exists(join(worktree.admin, JOURNAL)))) return;
  // Save the current state first, because a person may have worked here since the crash.
  await rescue(worktree, await readStatus(worktree));
  await withJournal(worktree, () => restore(worktree, worktree.refs.branch));
}
