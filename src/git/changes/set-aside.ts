import { lstat, mkdir, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { z } from 'zod';
import { readJson, writeJson } from '../../os/files.ts';
import type { Worktree } from '../context.ts';
import type { Workspace } from '../types.ts';
import { addLines, isPlainPath } from '../worktree/guarded-files.ts';
import { patternFor } from '../worktree/own-repository.ts';
import { updateState } from '../worktree/work-state.ts';
import { type Change, readChanges, runOnPaths } from './changes.ts';

// Moves uncommitted files out of the worktree: permanently into `left-out/`, or temporarily ("parked") while git needs
// a clean worktree. `git stash` is not used, because it copies the files and an agent may pop the stash.

const parkedList = z.object({
  head: z.string(),
  files: z.array(z.object({ path: z.string(), isDeleted: z.boolean() })),
});

export const LEFT_OUT = 'left-out';

export function leftOutDir({ checkout }: Workspace): string {
  return join(dirname(checkout), LEFT_OUT);
}

/** Moves the files to `left-out/`, and restores those paths from HEAD. */
export async function setAside(worktree: Worktree, changes: Change[]): Promise<void> {
  const { ws } = worktree;
  for (const { path, isSubmodule } of changes) if (!isSubmodule) await moveToLeftOut(ws, ws.checkout, path);
  await restoreFromHead(worktree, changes);
}

/** Moves one path under `root` to `left-out/`, without overwriting an earlier version there. */
export async function moveToLeftOut(ws: Workspace, root: string, path: string): Promise<void> {
  const name = path.replace(/\/$/, '');
  let folder = leftOutDir(ws);
  for (let count = 2; !(await isPlainPath(folder, name)) || (await existsInside(folder, name)); count++)
    folder = join(leftOutDir(ws), `version-${count}`);
  await move(root, folder, name);
}

/**
 * Runs `work` on a worktree without these uncommitted changes (by default all), and then puts them back. If `work`
 * changed one of the files, the parked copy goes to `left-out/` instead. After a crash, `unpark` finishes the job.
 */
export async function whileParked<T>(worktree: Worktree, work: () => Promise<T>, only?: Change[]): Promise<T> {
  const { ws, tree } = worktree;
  if (only?.length === 0) return work();
  const outer = await readJson(parkedListFile(ws), parkedList);
  const all = await readChanges(worktree);
  const seen = new Set(all.map(({ path }) => path));
  const list = outer ?? { head: await tree.run(['rev-parse', 'HEAD']), files: [] };
  let changes = (only ?? all).filter(
    ({ path, isSubmodule }) => !isSubmodule && !list.files.some((file) => file.path === path),
  );
  while (changes.length > 0) {
    const paths = changes.map(({ path }) => path.replace(/\/$/, ''));
    for (const path of paths) list.files.push({ path, isDeleted: !(await existsInside(ws.checkout, path)) });
    await writeJson(parkedListFile(ws), list);
    for (const path of paths) await move(ws.checkout, parkedDir(ws), path);
    await restoreFromHead(worktree, changes);
    await hidePhantomChanges(worktree, changes);
    // Parking a changed `.gitignore` can reveal files that it ignored, so park those too.
    changes = paths.some((path) => path.endsWith('.gitignore'))
      ? (await readChanges(worktree)).filter(({ path }) => !seen.has(path))
      : [];
    for (const { path } of changes) seen.add(path);
  }
  const result = await work();
  if (!outer) await unpark(worktree);
  return result;
}

export async function unpark({ ws, tree }: Worktree): Promise<void> {
  const parked = await readJson(parkedListFile(ws), parkedList);
  if (!parked) return;
  const changed = new Set(await tree.list(['diff', '--name-only', '--no-renames', '-z', parked.head, 'HEAD', '--']));
  for (const { path, isDeleted } of parked.files) {
    const isFree = !changed.has(path) && (await isPlainPath(ws.checkout, path));
    if (isDeleted && isFree) await rm(join(ws.checkout, path), { force: true }).catch(() => {});
    if (!(await existsInside(parkedDir(ws), path))) continue;
    if (
      isFree &&
      (await move(parkedDir(ws), ws.checkout, path).then(
        () => true,
        () => false,
      ))
    )
      continue;
    await updateState(ws, ({ leftOut }) => ({ leftOut: [...leftOut, { path, kind: 'moved' }] }));
    await moveToLeftOut(ws, parkedDir(ws), path);
  }
  await rm(parkedListFile(ws));
  await rm(parkedDir(ws), { recursive: true, force: true });
}

/**
 * A file committed in conflict with its attributes, such as with CRLF where they ask for LF, shows as changed right
 * after a checkout. That would block every merge, and an agent's `git add -A` would include it. This turns off
 * conversion for such files. Call it only for paths that have just been checked out.
 */
export async function hidePhantomChanges(worktree: Worktree, among?: Change[]): Promise<void> {
  const paths = among && new Set(among.map(({ path }) => path));
  const phantoms = (await readChanges(worktree)).filter(
    ({ path, isKnown, isSubmodule }) => isKnown && !isSubmodule && (paths?.has(path) ?? true),
  );
  await addLines(
    worktree.gitDir,
    'info/attributes',
    phantoms.map(({ path }) => `${patternFor(path)} -text -eol -filter -ident`),
  );
  await restoreFromHead(worktree, phantoms);
}

function restoreFromHead(worktree: Worktree, changes: Change[]): Promise<void> {
  return runOnPaths(
    worktree,
    ['restore', '--source=HEAD', '--staged', '--worktree'],
    changes.filter(({ isKnown }) => isKnown),
  );
}

async function move(from: string, to: string, path: string): Promise<void> {
  if (!(await existsInside(from, path))) return;
  await mkdir(dirname(join(to, path)), { recursive: true });
  await rename(join(from, path), join(to, path));
}

async function existsInside(root: string, path: string): Promise<boolean> {
  return (await isPlainPath(root, path)) && (await lstat(join(root, path)).catch(() => undefined)) !== undefined;
}

function parkedDir({ checkout }: Workspace): string {
  return `${checkout}.parked`;
}

function parkedListFile(ws: Workspace): string {
  return `${parkedDir(ws)}.json`;
}
