import { appendFileSync, closeSync, fstatSync, mkdirSync, openSync, readSync } from 'node:fs';
import { dirname } from 'node:path';
import type { MinionEvent } from '../../domain/agent/events.ts';
import { redactAll } from '../../domain/secrets/redact.ts';

export { eventsFile } from './event-reader.ts';

/** Redacts the event and logs it. Events are logged in the order of the calls, awaited or not. */
export async function appendEvent(file: string, event: MinionEvent, secrets: string[] = []): Promise<void> {
  appendEvents(file, [redactAll(event, secrets)]);
}

/**
 * Logs events that are already redacted. It is synchronous, which keeps the order among all of a Lab's writers and
 * slows down an agent that prints faster than the disk can write.
 */
export function appendEvents(file: string, events: MinionEvent[]): void {
  if (events.length === 0) return;
  const ts = new Date().toISOString();
  const lines = events.map((event) => `${JSON.stringify({ ts, ...event })}\n`).join('');
  mkdirSync(dirname(file), { recursive: true });
  const fd = openSync(file, 'a+', 0o600);
  try {
    appendFileSync(fd, endsInTornLine(fd) ? `\n${lines}` : lines);
  } finally {
    closeSync(fd);
  }
}

function endsInTornLine(fd: number): boolean {
  const { size } = fstatSync(fd);
  const last = Buffer.alloc(1);
  return size > 0 && readSync(fd, last, 0, 1, size - 1) === 1 && last.toString() !== '\n';
}
