import { type FileHandle, open } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf } from '../domain/errors.ts';
import { type LoggedEvent, loggedEvent } from '../domain/events.ts';

export interface EventPage {
  events: LoggedEvent[];
  /** Where `readEventsFrom` goes on. The reader has caught up when this stops growing. */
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
  return withFile(file, 0, async (handle, size) => {
    const newestFirst: LoggedEvent[] = [];
    let offset: number | undefined;
    let end = size;
    while (end > 0 && (offset === undefined || newestFirst.length < count)) {
      const start = Math.max(0, end - CHUNK_BYTES);
      const chunk = await readRange(handle, start, end);
      const to = chunk.lastIndexOf(NEWLINE) + 1;
      // What comes before the first newline may be the end of a line that began in the chunk before.
      const from = start === 0 ? 0 : chunk.indexOf(NEWLINE) + 1;
      if (to > 0) offset ??= start + to;
      for (const line of chunk.toString('utf8', from, to).split('\n').reverse()) {
        if (newestFirst.length < count) newestFirst.push(...parseLine(line));
      }
      end = from < chunk.length ? start + from : start;
    }
    return { events: newestFirst.reverse(), offset: offset ?? 0 };
  });
}

/** The next whole lines after `offset`, one bounded chunk of them. `only` spares the parsing of all others. */
export function readEventsFrom(file: string, offset: number, only?: LoggedEvent['type']): Promise<EventPage> {
  return withFile(file, offset, async (handle, size) => {
    // A file shorter than the offset is a new file.
    const start = offset > size ? 0 : offset;
    const chunk = await readRange(handle, start, Math.min(size, start + CHUNK_BYTES));
    const whole = chunk.lastIndexOf(NEWLINE) + 1;
    if (whole === 0 && chunk.length === CHUNK_BYTES) return { events: [], offset: start + CHUNK_BYTES };
    const lines = chunk.toString('utf8', 0, whole).split('\n');
    const wanted = only ? lines.filter((line) => line.includes(`"type":"${only}"`)) : lines;
    return { events: wanted.flatMap(parseLine), offset: start + whole };
  });
}

async function withFile(
  file: string,
  offset: number,
  read: (handle: FileHandle, size: number) => Promise<EventPage>,
): Promise<EventPage> {
  const handle = await open(file).catch((error: unknown) => {
    if (codeOf(error) !== 'ENOENT') throw error;
  });
  if (!handle) return { events: [], offset };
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
