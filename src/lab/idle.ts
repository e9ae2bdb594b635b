import { setTimeout as sleep } from 'node:timers/promises';
import type { LabLock } from './process/lab-lock.ts';

/** A command that has just found the Lab gets this long to start its work, even if the idle timeout is shorter. */
const COMMAND_GRACE_MS = 15_000;

/** Repeats a job until the Lab stops. A failure goes to `onError`, and the next round tries again. */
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

/** Returns a job that stops the Lab once it has had no open work and no command for the idle timeout. */
export function createIdleExitJob(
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
