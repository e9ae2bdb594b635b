import { accessSync, constants, existsSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';
import type { Rule } from './policy.ts';

/** These helpers are synchronous. Dozens of lookups precede each git command, and promises would cost more. */

/** Returns no rule for a path that does not exist. */
export function rulesFor(access: Rule['access'], paths: string[]): Rule[] {
  return paths.flatMap((named) => {
    const path = realPath(named);
    const stats = path && statSync(path, { throwIfNoEntry: false });
    return path && stats ? [{ path, access, isFolder: stats.isDirectory() }] : [];
  });
}

export function realPath(path: string): string | undefined {
  try {
    return existsSync(path) ? realpathSync.native(path) : undefined;
  } catch {
    return undefined;
  }
}

export function entriesOf(folder: string, pattern: RegExp): string[] {
  try {
    return readdirSync(folder).flatMap((name) => (pattern.test(name) ? [join(folder, name)] : []));
  } catch {
    return [];
  }
}

export function findProgram(name: string, path: string | undefined, cwd: string): string | undefined {
  const folders = name.includes('/') ? [''] : (path ?? '/usr/bin:/bin').split(delimiter);
  return folders.map((folder) => resolve(cwd, folder, name)).find(isExecutable);
}

export function expandHome(path: string, home: string): string {
  return path.replace(/^(?:~|\$HOME)(?=\/|$)/, () => home);
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}
