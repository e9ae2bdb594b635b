import { createHash } from 'node:crypto';
import { closeSync, existsSync, lstatSync, openSync, readSync } from 'node:fs';
import { lstat, readFile, readlink } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { type ByProduct, findByProducts, OVERSIZED_BYTES } from '../../domain/branch/by-products.ts';
import type { Worktree } from '../context.ts';

/** One path in which the worktree or the index differs from HEAD. */
export interface Change {
  /** The path of a nested repository ends in a slash. */
  path: string;
  /** The path is not in HEAD. */
  isNew: boolean;
  /** The path is in HEAD or in the index. */
  isKnown: boolean;
  isStaged: boolean;
  /** The file differs from the index. */
  isUnstaged: boolean;
  isUnmerged: boolean;
  isSubmodule: boolean;
}

export type Fingerprints = Record<string, string>;

/** Larger files are compared by size and modification time, because hashing them each time would cost too much. */
const MAX_HASHED = 2 ** 20;
const MAX_MOVES = 200;
/** The magic numbers of ELF, Mach-O and universal Mach-O executables. */
const PROGRAM_MAGIC = ['7f454c46', 'cffaedfe', 'cafebabe'];

export async function readChanges({ tree }: Worktree): Promise<Change[]> {
  const flags = ['--porcelain=v2', '-z', '--no-renames', '-uall', '--ignore-submodules=dirty'];
  const changes = new Map<string, Change>();
  for (const row of await tree.list(['--no-optional-locks', 'status', ...flags])) {
    const [kind, [index, file] = '', submodule = '', ...rest] = row.split(' ');
    if (kind === '?') {
      const path = row.slice(2);
      const untracked = { path, isNew: true, isKnown: false, isStaged: false, isUnmerged: false, isSubmodule: false };
      // After `git rm --cached`, a path has two rows.
      changes.set(path, { ...(changes.get(path) ?? untracked), isUnstaged: true });
    } else if (kind === '1' || kind === 'u') {
      const path = rest.slice(kind === '1' ? 5 : 7).join(' ');
      changes.set(path, {
        ...{ path, isKnown: true, isStaged: index !== '.', isUnstaged: file !== '.' },
        ...{ isUnmerged: kind === 'u', isSubmodule: submodule.startsWith('S') },
        isNew: kind === '1' && (index === 'A' || file === 'A'),
      });
    }
  }
  return [...changes.values()];
}

export async function fingerprintsOf({ ws }: Worktree, changes: Pick<Change, 'path'>[]): Promise<Fingerprints> {
  const entries: [string, string][] = [];
  for (const { path } of changes) entries.push([path, await fingerprintOf(join(ws.checkout, path))]);
  return Object.fromEntries(entries);
}

/** The changes whose fingerprint is missing from `before` or differs from it. */
export async function changedSince(worktree: Worktree, changes: Change[], before: Fingerprints): Promise<Change[]> {
  const now = await fingerprintsOf(
    worktree,
    changes.filter(({ path }) => Object.hasOwn(before, path)),
  );
  return changes.filter(({ path }) => !Object.hasOwn(before, path) || now[path] !== before[path]);
}

export async function byProductsIn({ ws, tree }: Worktree, changes: Change[]): Promise<ByProduct[]> {
  const paths = changes.filter(({ isNew, isSubmodule }) => isNew && !isSubmodule).map(({ path }) => path);
  if (paths.length === 0) return [];
  const sizeOf = (path: string): number => lstatSync(join(ws.checkout, path), { throwIfNoEntry: false })?.size ?? 0;
  const folders = paths.some((path) => path.includes('/'))
    ? await tree.list(['ls-tree', '-r', '-d', '-z', '--name-only', 'HEAD'])
    : [];
  const tracked = new Set(folders);
  const inLfs = await lfsPaths(
    { tree },
    paths.filter((path) => sizeOf(path) >= OVERSIZED_BYTES),
  );
  return findByProducts(paths, {
    hasTrackedFiles: (folder) => tracked.has(folder),
    contains: (folder, name) => existsSync(join(ws.checkout, folder, name)),
    sizeOf: (path) => (inLfs.includes(path) ? 0 : sizeOf(path)),
    isCompiledProgram: (path) => isCompiledProgram(join(ws.checkout, path)),
  });
}

/** The new paths with the same file name and content as a deleted file. */
export async function findMoved({ ws, tree }: Worktree, changes: Change[]): Promise<string[]> {
  const deleted = changes.filter(({ path, isNew }) => !isNew && !existsSync(join(ws.checkout, path)));
  const byName = new Map(deleted.map(({ path }) => [basename(path), path]));
  const moved: string[] = [];
  for (const { path } of changes.filter((each) => each.isNew && byName.has(basename(each.path))).slice(0, MAX_MOVES)) {
    const [was, is] = await Promise.all([
      tree.attempt(['rev-parse', `HEAD:${byName.get(basename(path))}`]),
      tree.attempt(['hash-object', '--', path]),
    ]);
    if (was.code === 0 && was.stdout === is.stdout) moved.push(path);
  }
  return moved;
}

/** The paths that the git attributes assign to Git LFS. */
export async function lfsPaths({ tree }: Pick<Worktree, 'tree'>, paths: string[]): Promise<string[]> {
  if (paths.length === 0) return [];
  const rows = await tree.run(['check-attr', '-z', '--stdin', 'filter'], { input: paths.join('\0') });
  return [...rows.matchAll(/([^\0]+)\0filter\0([^\0]*)\0/g)].flatMap(([, path = '', value]) =>
    value === 'lfs' ? path : [],
  );
}

/** Runs a git command on these paths. They go through stdin, so their number and their characters do not matter. */
export async function runOnPaths({ tree }: Worktree, args: string[], changes: Pick<Change, 'path'>[]): Promise<void> {
  if (changes.length === 0) return;
  await tree.run(['--literal-pathspecs', ...args, '--pathspec-from-file=-', '--pathspec-file-nul'], {
    input: changes.map(({ path }) => path).join('\0'),
  });
}

function isCompiledProgram(file: string): boolean {
  const stats = lstatSync(file, { throwIfNoEntry: false });
  if (!stats?.isFile() || (stats.mode & 0o500) !== 0o500) return false;
  const start = Buffer.alloc(4);
  const descriptor = openSync(file, 'r');
  try {
    readSync(descriptor, start);
  } finally {
    closeSync(descriptor);
  }
  return PROGRAM_MAGIC.includes(start.toString('hex'));
}

async function fingerprintOf(file: string): Promise<string> {
  const stats = await lstat(file).catch(() => undefined);
  if (!stats) return 'absent';
  if (stats.isSymbolicLink()) return `link ${await readlink(file)}`;
  if (!stats.isFile()) return 'folder';
  const content = stats.size > MAX_HASHED ? undefined : await readFile(file).catch(() => undefined);
  return `${stats.mode & 0o100} ${content ? createHash('sha256').update(content).digest('base64') : `${stats.size} ${stats.mtimeMs}`}`;
}
