import { rm, stat } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';

const STALE_MS = 5000;

/**
 * Removes lock files that a killed process left. Git's lock files name no owner, so only their age can show that. Gru's
 * own commands are serialized and git holds these locks briefly, so a lock untouched for seconds is stale.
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
