import { setTimeout as sleep } from 'node:timers/promises';
import { type Repo, repoKey } from '../../domain/core/repo.ts';
import type { Hint } from '../../domain/queue/watch.ts';
import type { Delivery } from '../../forge/records.ts';

const BATCH_INTERVAL_MS = 250;
/** Keeps a signal small. Polling finds what is left out. */
const MAX_ENTRIES = 1000;

/** Sends a repository's first hint at once and merges those that follow closely, so that a burst causes few signals. */
export function createBatcher(
  sendHint: (repo: Repo, hint: Hint) => Promise<void>,
  onError: (error: unknown) => void,
): (delivery: Delivery) => void {
  /** A repository has an entry here while its hints are being sent. */
  const waiting = new Map<string, Hint | undefined>();

  async function drain(key: string, repo: Repo): Promise<void> {
    for (let hint = waiting.get(key); hint; hint = waiting.get(key)) {
      waiting.set(key, undefined);
      await Promise.all([sendHint(repo, hint).catch(onError), sleep(BATCH_INTERVAL_MS)]);
    }
    waiting.delete(key);
  }

  return ({ repo, hint }) => {
    const key = repoKey(repo);
    const isDraining = waiting.has(key);
    const { numbers = [], refs = [] } = waiting.get(key) ?? {};
    waiting.set(key, { numbers: union(numbers, hint.numbers), refs: union(refs, hint.refs) });
    if (!isDraining) void drain(key, repo);
  };
}

function union<T>(some: T[], more: T[]): T[] {
  return [...new Set([...some, ...more])].slice(0, MAX_ENTRIES);
}
