import { randomBytes } from 'node:crypto';
import { EventEmitter, once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { GruError } from '../../domain/core/errors.ts';
import { hasEnded, type Summary } from '../../domain/minion/summary.ts';
import type { Card, LabEvent, LabView } from '../../domain/views/api-schemas.ts';
import { cardOf, labViewOf } from '../../domain/views/api-views.ts';
import { linksOf } from '../../forge/links.ts';
import { markUsed } from '../../lab/process/record.ts';
import { listMinions } from '../../operations/lookup.ts';
import type { TowerDependencies } from './dependencies.ts';

/** A cache of the namespace's status, shared by all clients. It polls Temporal only while a client uses it. */
export interface StatusCache {
  look(): Promise<{ lab: LabView; minions: Summary[] }>;
  note(summary: Summary): void;
  /** Yields the events since `after`, or a snapshot if those are no longer cached. Then it yields each new event. */
  events(after: string | undefined, stop: AbortSignal): AsyncGenerator<{ id: string; event: LabEvent }>;
}

const MIN_INTERVAL_MS = 1000;
const MAX_INTERVAL_MS = 10_000;
/**
 * Temporal's list can be seconds out of date, so each request also covers Minions that ended up to this long before.
 */
const OVERLAP = 30_000;
const KEPT_EVENTS = 5000;

export function createStatusCache({
  lab: name,
  session,
  config,
  client,
  forges,
  onError,
}: TowerDependencies): StatusCache {
  // A random prefix, so that event IDs from before a restart are not mistaken for current ones.
  const epoch = randomBytes(4).toString('hex');
  const known = new Map<string, { summary: Summary; card: Card }>();
  const emitter = new EventEmitter().setMaxListeners(0);
  let settings = session.config;
  let lab = labViewOf({ name, version: session.launch.version }, { queued: [], more: 0, problems: [], labs: [] }, []);
  let recent: LabEvent[] = [];
  let count = 0;
  let listedAt: number | undefined;
  let refreshing: Promise<void> | undefined;
  let freshUntil = 0;

  function publish(event: LabEvent): void {
    count++;
    if (recent.push(event) > 2 * KEPT_EVENTS) recent = recent.slice(-KEPT_EVENTS);
    emitter.emit('event');
  }

  function note(summary: Summary): void {
    const before = known.get(summary.id);
    const age = before
      ? summary.startedAt.localeCompare(before.summary.startedAt) || summary.seq - before.summary.seq
      : 1;
    if (age < 0) return;
    const card = cardOf(summary, { ...linksOf(settings, summary), temporal: client.link(summary) ?? null });
    known.set(summary.id, { summary, card });
    if (JSON.stringify(card) !== JSON.stringify(before?.card)) publish({ type: 'minion', minion: card });
  }

  function setLabView(view: LabView): void {
    if (JSON.stringify(view) !== JSON.stringify(lab)) publish({ type: 'lab', lab: view });
    lab = view;
  }

  async function reload(): Promise<void> {
    const began = Date.now();
    settings = await config();
    const listing = listedAt ? client.list({ endedSince: listedAt - OVERLAP }) : listMinions(session, client, true);
    const [minions, queue] = await Promise.all([listing.then(client.addHeartbeats), client.queue()]);
    const listed = new Set(minions.map(({ id }) => id));
    const missing = [...known.values()].filter(({ card }) => !hasEnded(card.state) && !listed.has(card.id));
    for (const minion of minions) note(minion);
    // A Minion is missing if its workflow was terminated, or if the list does not show it yet.
    for (const { summary } of missing) {
      const found = (await client.find(summary.workflowId))?.summary;
      const gone = { ...summary, seq: summary.seq + 1, state: 'abandoned', reason: 'Its workflow is gone' } as const;
      note(found?.id === summary.id ? found : gone);
    }
    listedAt = began;
    setLabView(labViewOf({ name, version: lab.version, quotas: forges.quotas() }, queue, minions));
  }

  async function refresh(): Promise<void> {
    if (Date.now() < freshUntil) return;
    const began = Date.now();
    refreshing ??= reload()
      .then(() => {
        // Listing many Minions is slow, so wait longer after a slow request to limit the load on the server.
        freshUntil = Date.now() + Math.min(Math.max((Date.now() - began) * 5, MIN_INTERVAL_MS), MAX_INTERVAL_MS);
      })
      .finally(() => {
        refreshing = undefined;
      });
    return refreshing;
  }

  async function keepFresh(stop: AbortSignal): Promise<void> {
    while (await sleep(MIN_INTERVAL_MS / 2, true, { signal: stop }).catch(() => false)) {
      // Keep a background Lab running while a page is open.
      await markUsed(session.paths);
      await refresh().catch((error: unknown) => {
        if (!(error instanceof GruError)) return onError(error);
        setLabView({ ...lab, problems: [`What is shown may be out of date. ${error.message}`] });
      });
    }
  }

  return {
    note,
    async look() {
      await refresh();
      return { lab, minions: [...known.values()].map(({ summary }) => summary) };
    },
    async *events(after, stop) {
      await refresh();
      void keepFresh(stop);
      const [from, number] = after?.split('-') ?? [];
      let seen = from === epoch && Number(number) <= count ? Number(number) : -Infinity;
      while (!stop.aborted) {
        const next = recent[recent.length - (count - seen)];
        if (seen === count) await once(emitter, 'event', { signal: stop }).catch(() => {});
        else if (next) yield { id: `${epoch}-${++seen}`, event: next };
        else {
          seen = count;
          const minions = [...known.values()].map(({ card }) => card);
          yield { id: `${epoch}-${seen}`, event: { type: 'snapshot', lab, minions } };
        }
      }
    },
  };
}
