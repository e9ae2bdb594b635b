import { rm, stat } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';

const STALE_MS = 5000;

/**
 * Git's lock files name no owner, so age is the only evidence. Gru's own commands take turns and a live git holds
 * these locks for moments, so one that stays untouched for seconds was left by a killed process.
 */
export async function clearStaleLocks(paths: string[]): Promise<void> {
  await Promise.all(paths.map(clearStaleLock));
}

async function clearStaleLock(path: string): Promise<void> {
  const giveUpAt = Date.now() + 3 * STALE_MS;
  while (Date.now() < giveUpAt) {
    const lock = await stat(path).catch(() => undefined);
    if (!lock) return;
    if (Math.abs(Date.now() - lock.mtimeMs) > STALE_MS) return rm(path, { force: true });
    await sleep(50);
  }
}
