import { createParser } from 'eventsource-parser';
import type { z } from 'zod';
import { ApiError, request } from './api.ts';

export type Connection = 'connecting' | 'live' | 'lost' | 'signed-out';

export interface Subscription<T> {
  path: string;
  schema: z.ZodType<T>;
  after?: string;
  stop: AbortSignal;
  /** Receives the events that arrived together, so that a burst renders once. */
  onEvents(events: T[]): void;
  onConnection?(connection: Connection): void;
}

/** The Lab sends something every five seconds, so this much silence means that the connection was lost. */
const SILENCE_MS = 12_000;
const RETRY_MS = 1500;

/**
 * Reads server-sent events, and resumes after a lost connection. EventSource is not used, as it cannot send the key.
 */
export async function subscribe<T>({
  path,
  schema,
  after,
  stop,
  onEvents,
  onConnection,
}: Subscription<T>): Promise<void> {
  let [last, ended] = [after, false];
  while (!stop.aborted) {
    const silence = new AbortController();
    let timer = setTimeout(() => silence.abort(), 3 * SILENCE_MS);
    const batch: T[] = [];
    const parser = createParser({
      onEvent({ event, id, data }) {
        ended ||= event === 'end';
        const parsed = event ? undefined : schema.safeParse(JSON.parse(data)).data;
        if (parsed) batch.push(parsed);
        last = id ?? last;
      },
    });
    try {
      const headers: Record<string, string> = last ? { 'last-event-id': last } : {};
      const { body } = await request(path, { headers, signal: AbortSignal.any([stop, silence.signal]) });
      const reader = body?.pipeThrough(new TextDecoderStream()).getReader();
      for (let piece = await reader?.read(); piece && !piece.done; piece = await reader?.read()) {
        clearTimeout(timer);
        timer = setTimeout(() => silence.abort(), SILENCE_MS);
        parser.feed(piece.value);
        if (batch.length > 0) onEvents(batch.splice(0));
        onConnection?.('live');
      }
    } catch (error) {
      if (error instanceof ApiError && error.status === 401) return onConnection?.('signed-out');
    } finally {
      clearTimeout(timer);
    }
    if (ended || stop.aborted) return;
    onConnection?.('lost');
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}
