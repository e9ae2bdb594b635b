import { setTimeout as sleep } from 'node:timers/promises';
import type { LabLock } from './process/lab-lock.ts';

/** However short the patience, a command that has just found the Lab gets this long to start its work. */
const COMMAND_GRACE_MS = 15_000;

/** Does a chore again and again until the Lab stops. A failure is told, and the next round tries again. */
export async function every(
  interval: () => Promise<number>,
  stopping: AbortSignal,
  job: () => Promise<void>,
  onError: (error: unknown) => void,
): Promise<void> {
  while (!stopping.aborted) {
    await sleep(await interval(), undefined, { signal: stopping }).catch(() => {});
    if (!stopping.aborted) await job().catch(onError);
  }
}

/** Returns the chore that ends a background Lab once nothing has been open, and no command has come, for a while. */
export function leavingWhenIdle(
  labLock: LabLock,
  isBusy: () => Promise<boolean>,
  idleTimeout: () => Promise<number>,
): () => Promise<void> {
  let busyAt = 0;
  return async () => {
    const lastUsed = await labLock.lastUsed();
    if (await isBusy()) busyAt = Date.now();
    else if (Date.now() >= Math.max(Math.max(busyAt, lastUsed) + (await idleTimeout()), lastUsed + COMMAND_GRACE_MS)) {
      await labLock.leaveIfUnusedSince(lastUsed);
    }
  };
}
