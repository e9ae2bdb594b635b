import { type FileHandle, open } from 'node:fs/promises';
import { join } from 'node:path';
import { type LoggedEvent, loggedEvent } from '../../domain/agent/events.ts';
import { codeOf } from '../../domain/core/errors.ts';

export interface EventPage {
  events: LoggedEvent[];
  /** The offset to pass to `readEventsFrom` next. The reader has caught up when this stops growing. */
  offset: number;
}

/** Longer than any line that Gru writes. */
const CHUNK_BYTES = 256 * 1024;
const NEWLINE = 0x0a;

export function eventsFile(dir: string): string {
  return join(dir, 'events.jsonl');
}

/** The last `count` events, read backwards from the end of the file. */
export function readLastEvents(file: string, count: number): Promise<EventPage> {
  return withFile(file, { events: [], offset: 0 }, async (handle, size) => {
    const chunks: LoggedEvent[][] = [];
    let [offset, found] = [0, 0];
    for (let end = size; end > 0 && (offset === 0 || found < count); ) {
      const chunk = await readBack(handle, end);
      chunks.push(chunk.events);
      found += chunk.events.length;
      offset ||= chunk.offset;
      end = chunk.start;
    }
    return {
      events: chunks
        .reverse()
        .flat()
        .slice(Math.max(found - count, 0)),
      offset,
    };
  });
}

/** Reads one bounded chunk of whole lines after `offset`. With `only`, lines of other event types are not parsed. */
export function readEventsFrom(
  file: string,
  offset: number,
  only?: LoggedEvent['type'],
): Promise<EventPage & { /** The offset after each event. */ ends: number[] }> {
  return withFile(file, { events: [], ends: [], offset }, async (handle, size) => {
    // If the file is shorter than the offset, it was replaced, so read it from the start.
    const start = offset > size ? 0 : offset;
    const chunk = await readRange(handle, start, Math.min(size, start + CHUNK_BYTES));
    const page = { events: [] as LoggedEvent[], ends: [] as number[], offset: start };
    for (let from = 0, to = chunk.indexOf(NEWLINE); to >= 0; from = to + 1, to = chunk.indexOf(NEWLINE, from)) {
      const line = chunk.toString('utf8', from, to);
      page.offset = start + to + 1;
      for (const event of only && !line.includes(`"type":"${only}"`) ? [] : parseLine(line)) {
        page.events.push(event);
        page.ends.push(page.offset);
      }
    }
    return page.offset === start && chunk.length === CHUNK_BYTES ? { ...page, offset: start + CHUNK_BYTES } : page;
  });
}

/** Reads one bounded chunk of whole lines before `end`. Pass the returned `start` as `end` to read further back. */
export function readEventsBefore(file: string, end = Infinity): Promise<EventPage & { start: number }> {
  return withFile(file, { events: [], start: 0, offset: 0 }, (handle, size) => readBack(handle, Math.min(end, size)));
}

async function readBack(handle: FileHandle, end: number): Promise<EventPage & { start: number }> {
  const start = Math.max(0, end - CHUNK_BYTES);
  const chunk = await readRange(handle, start, end);
  const to = chunk.lastIndexOf(NEWLINE) + 1;
  // What comes before the first newline may be the end of a line that began in the chunk before.
  const from = start === 0 ? 0 : chunk.indexOf(NEWLINE) + 1;
  const events = chunk.toString('utf8', from, to).split('\n').flatMap(parseLine);
  return { events, start: from < chunk.length ? start + from : start, offset: to > 0 ? start + to : 0 };
}

async function withFile<T>(
  file: string,
  empty: NoInfer<T>,
  read: (handle: FileHandle, size: number) => Promise<T>,
): Promise<T> {
  const handle = await open(file).catch((error: unknown) => {
    if (codeOf(error) !== 'ENOENT') throw error;
  });
  if (!handle) return empty;
  try {
    return await read(handle, (await handle.stat()).size);
  } finally {
    await handle.close();
  }
}

async function readRange(handle: FileHandle, start: number, end: number): Promise<Buffer> {
  const { buffer, bytesRead } = await handle.read(Buffer.allocUnsafe(end - start), 0, end - start, start);
  return buffer.subarray(0, bytesRead);
}

function parseLine(line: string): LoggedEvent[] {
  if (line === '') return [];
  try {
    return [loggedEvent.parse(JSON.parse(line))];
  } catch {
    return [];
  }
}
