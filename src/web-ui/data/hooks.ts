import { useEffect, useState } from 'preact/hooks';
import type { z } from 'zod';
import { messageOf } from '../../domain/core/errors.ts';
import { type Card, type LabEvent, type LabView, labEventSchema } from '../../domain/views/api-schemas.ts';
import { get } from './api.ts';
import { type Connection, subscribe } from './stream.ts';

export interface Namespace {
  /** Absent until the first snapshot. */
  lab?: LabView;
  minions: Map<string, Card>;
  connection: Connection;
  /** When it was last known to be current. */
  heardAt?: number;
}

export function useNamespace(): Namespace {
  const [namespace, set] = useState<Namespace>({ minions: new Map(), connection: 'connecting' });
  useEffect(() => {
    const controller = new AbortController();
    let heardAt: number | undefined;
    void subscribe({
      path: '/api/events',
      schema: labEventSchema,
      stop: controller.signal,
      onEvents: (events) => set((before) => apply(before, events)),
      onConnection(connection) {
        if (connection === 'live') heardAt = Date.now();
        set((before) => (before.connection === connection ? before : { ...before, connection, heardAt }));
      },
    });
    return () => controller.abort();
  }, []);
  return namespace;
}

function apply(before: Namespace, events: LabEvent[]): Namespace {
  const next = { ...before, minions: new Map(before.minions) };
  for (const event of events) {
    if (event.type === 'minion') next.minions.set(event.minion.id, event.minion);
    else next.lab = event.lab;
    if (event.type === 'snapshot') next.minions = new Map(event.minions.map((minion) => [minion.id, minion]));
  }
  return next;
}

/** Fetches `path`, and again whenever `version` changes. The last response is kept while the next one loads. */
export function useFetch<T>(path: string, schema: z.ZodType<T>, version: string): { data?: T; error?: string } {
  const [result, set] = useState<{ data?: T; error?: string }>({});
  useEffect(() => {
    const controller = new AbortController();
    get(path, schema, controller.signal).then(
      (data) => set({ data }),
      (error: unknown) => controller.signal.aborted || set(({ data }) => ({ data, error: messageOf(error) })),
    );
    return () => controller.abort();
  }, [path, schema, version]);
  return result;
}

export function useNow(everyMs: number): number {
  const [now, set] = useState(Date.now);
  useEffect(() => {
    const timer = setInterval(() => set(Date.now()), everyMs);
    return () => clearInterval(timer);
  }, [everyMs]);
  return now;
}

/** The parts of `#/M001/diff`. */
export function useRoute(): string[] {
  const [hash, set] = useState(location.hash);
  useEffect(() => {
    const follow = (): void => set(location.hash);
    addEventListener('hashchange', follow);
    return () => removeEventListener('hashchange', follow);
  }, []);
  return hash.split('/').slice(1).filter(Boolean);
}
