import { setTimeout as sleep } from 'node:timers/promises';
import type { LabLock } from './process/lab-lock.ts';

/** However short the patience, a command that has just found the Lab gets this long to start its work. */
const COMMAND_TIME = 15_000;

/** Does a chore again and again until the Lab stops. A failure is told, and the next round tries again. */
export async function every(
  gap: () => Promise<number>,
  stopping: AbortSignal,
  chore: () => Promise<void>,
  onError: (error: unknown) => void,
): Promise<void> {
  while (!stopping.aborted) {
    await sleep(await gap(), undefined, { signal: stopping }).catch(() => {});
    if (!stopping.aborted) await chore().catch(onError);
  }
}

/** Returns the chore that ends a background Lab once nothing has been open, and no command has come, for a while. */
export function leavingWhenIdle(
  hold: LabLock,
  isBusy: () => Promise<boolean>,
  patience: () => Promise<number>,
): () => Promise<void> {
  let busyAt = 0;
  return async () => {
    const lastUsed = await hold.lastUsed();
    if (await isBusy()) busyAt = Date.now();
    else if (Date.now() >= Math.max(Math.max(busyAt, lastUsed) + (await patience()), lastUsed + COMMAND_TIME)) {
      await hold.leaveIfUnusedSince(lastUsed);
    }
  };
}
