import { setTimeout as sleep } from 'node:timers/promises';
import { GruError } from '../domain/core/errors.ts';
import type { Summary } from '../domain/minion/summary.ts';
import type { QueueView } from '../domain/queue/schedule.ts';
import type { MinionClient } from '../temporal/client.ts';

export type NamespaceEvent =
  | { kind: 'minion'; minion: Summary }
  | { kind: 'queued'; entry: QueueView['queued'][number] }
  | { kind: 'problem'; text: string };

const MIN_INTERVAL_MS = 500;
/**
 * Temporal's list can be seconds out of date, so each request also covers Minions that ended up to this long before.
 */
const OVERLAP = 30_000;

/** Yields the changes in the whole namespace, one batch per poll, until `stop` is aborted. */
export async function* namespaceEvents(client: MinionClient, stop: AbortSignal): AsyncGenerator<NamespaceEvent[]> {
  let seen = new Set<string>();
  const began = Date.now();
  let polledAt = began;
  while (!stop.aborted) {
    const now = Date.now();
    let current: [key: string, happening: NamespaceEvent][];
    try {
      const [minions, queue] = await Promise.all([
        client.list({ endedSince: Math.max(polledAt - OVERLAP, began) }),
        client.queue(),
      ]);
      polledAt = now;
      current = [
        ...minions.map((minion): [string, NamespaceEvent] => [
          `${minion.id} ${minion.seq}`,
          { kind: 'minion', minion },
        ]),
        ...queue.queued.map((entry): [string, NamespaceEvent] => [JSON.stringify(entry), { kind: 'queued', entry }]),
        ...queue.problems.map((text): [string, NamespaceEvent] => [text, { kind: 'problem', text }]),
      ];
      yield current.filter(([key]) => !seen.has(key)).map(([, event]) => event);
      seen = new Set(current.map(([key]) => key));
    } catch (error) {
      if (!(error instanceof GruError)) throw error;
      yield seen.has(error.message) ? [] : [{ kind: 'problem', text: error.message }];
      seen.add(error.message);
    }
    // Listing many Minions is slow, so wait longer after a slow request to limit the load on the server.
    await sleep(Math.min(Math.max((Date.now() - now) * 10, MIN_INTERVAL_MS), 10_000), undefined, {
      signal: stop,
    }).catch(() => {});
  }
}
