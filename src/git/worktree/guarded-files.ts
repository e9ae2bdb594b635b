import { lstat, mkdir, readFile, realpath } from 'node:fs/promises';
import { dirname, join, sep } from 'node:path';
import { GruError } from '../../domain/core/errors.ts';
import { writeAtomic } from '../../os/files.ts';

// From outside the sandbox, Gru reads and writes some files in folders that an agent can write. These functions never
// follow a symlink, because the agent may have left one there.

/** Whether `path` lies below `root` with no link on the way, as far as its folders exist. */
export async function isPlainPath(root: string, path: string): Promise<boolean> {
  const parts = path.split('/').filter(Boolean);
  if (parts.includes('..')) return false;
  let folder = root;
  for (const part of parts.slice(0, -1)) {
    folder = join(folder, part);
    const stats = await lstat(folder).catch(() => undefined);
    if (!stats) return true;
    if (!stats.isDirectory()) return false;
  }
  return true;
}

/** Empty for anything but a regular file. */
export async function readInside(root: string, path: string): Promise<string> {
  const stats = (await isPlainPath(root, path)) ? await lstat(join(root, path)).catch(() => undefined) : undefined;
  return stats?.isFile() ? readFile(join(root, path), 'utf8') : '';
}

export async function writeInside(root: string, path: string, content: string): Promise<void> {
  if (!(await isPlainPath(root, path))) {
    throw new GruError('refused', `${dirname(join(root, path))} is not a plain folder. Remove it, then resume.`);
  }
  await mkdir(dirname(join(root, path)), { recursive: true });
  await writeAtomic(join(root, path), content, 0o644);
}

/** Adds the lines that the file lacks. */
export async function addLines(root: string, path: string, lines: string[]): Promise<void> {
  if (lines.length === 0) return;
  const present = (await readInside(root, path)).split('\n').filter(Boolean);
  const all = [...new Set([...present, ...lines])];
  if (all.length !== present.length) await writeInside(root, path, `${all.join('\n')}\n`);
}

/** The path from `root`, if `path` really lies below it. */
export async function pathWithin(root: string, path: string): Promise<string | undefined> {
  const [outer, inner] = await Promise.all([root, path].map((each) => realpath(each).catch(() => undefined)));
  return outer && inner?.startsWith(outer + sep) ? inner.slice(outer.length + 1) : undefined;
}
