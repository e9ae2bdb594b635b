import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { readText, writeAtomic } from '../os/files.ts';
import { withLock } from '../os/lock.ts';
import type { Paths } from './paths.ts';

/** Creates the name once per home. Minions find their worktrees by it, so it must not change with the hostname. */
export async function ensureLabName(paths: Paths): Promise<string> {
  const file = join(paths.state, 'lab-name.txt');
  const read = async (): Promise<string | undefined> => (await readText(file))?.trim() || undefined;
  const make = async (): Promise<string> => {
    const machine = /[a-z0-9][a-z0-9-]{0,31}/.exec(hostname().toLowerCase())?.[0] ?? 'lab';
    const name = `${machine}-${randomBytes(3).toString('hex')}`;
    await writeAtomic(file, `${name}\n`);
    return name;
  };
  return (await read()) ?? withLock(`${file}.lock`, async () => (await read()) ?? make());
}
