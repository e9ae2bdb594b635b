import { GruError } from '../domain/core/errors.ts';
import { minionId } from '../domain/minion/ids.ts';
import { readText, writeAtomic } from '../os/files.ts';
import { withLock } from '../os/lock.ts';
import type { Paths } from './paths.ts';

/**
 * The scheduler allocates IDs, and `next_id.txt` keeps the high-water mark in case Temporal loses its data. The mark is
 * raised before the ID is used, so a crash cannot cause an ID to be used twice.
 */
export async function newMinionId(paths: Paths, allocate: (floor: number) => Promise<number>): Promise<string> {
  const counter = await allocate(await readMark(paths));
  await raiseMark(paths, counter + 1);
  return minionId(counter);
}

export function raiseMark(paths: Paths, next: number): Promise<void> {
  return withLock(`${paths.nextId}.turn`, async () => {
    if ((await readMark(paths)) < next) await writeAtomic(paths.nextId, String(next));
  });
}

export async function readMark({ nextId }: Paths): Promise<number> {
  const text = (await readText(nextId))?.trim() || '0';
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new GruError('refused', `${nextId} does not hold a number. Write one that is above every Minion's so far.`);
}
