import { appendFileSync, existsSync, mkdirSync, renameSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Logger as TemporalLogger } from '@temporalio/worker';
import { type Logger, pino } from 'pino';
import { z } from 'zod';
import { parseJson } from '../agents/run/report.ts';
import { readText } from '../os/files.ts';

const ROTATE_BYTES = 10 * 1024 * 1024;
const OLD_FILES = 5;

/** The Lab's own log: one JSON record a line. A full file becomes `.1`, that one `.2`, and so on. */
export function createLog(file: string, redact: (text: string) => string, maxBytes = ROTATE_BYTES): Logger {
  mkdirSync(dirname(file), { recursive: true });
  function write(line: string): void {
    try {
      if ((statSync(file, { throwIfNoEntry: false })?.size ?? 0) >= maxBytes) rotate(file);
      appendFileSync(file, redact(line), { mode: 0o600 });
    } catch {
      // A full disk loses the log line, but must not stop the Lab.
    }
  }
  return pino({ base: { pid: process.pid }, timestamp: pino.stdTimeFunctions.isoTime }, { write });
}

function rotate(file: string): void {
  for (let age = OLD_FILES - 1; age >= 0; age--) {
    const older = age === 0 ? file : `${file}.${age}`;
    if (existsSync(older)) renameSync(older, `${file}.${age + 1}`);
  }
}

const errorRecord = z.object({
  level: z.number().min(50),
  msg: z.string(),
  stack: z.string().optional(),
  error: z.string().optional(),
});

/** Reads the errors in the current log file and the previous one. */
export async function readLoggedErrors(file: string): Promise<string[]> {
  const texts = await Promise.all([`${file}.1`, file].map(readText));
  return texts
    .flatMap((text) => text?.match(/^\{"level":[56]0,.*$/gm) ?? [])
    .flatMap((line) => errorRecord.safeParse(parseJson(line)).data ?? [])
    .map(({ msg, stack, error }) => stack ?? (error ? `${msg}: ${error}` : msg));
}

/** Two of a Lab's three workers are meant to run activities only. */
const EXPECTED = /^No workflows registered/;

/** The SDK reports every poll and every retry; only what it calls a warning or an error is kept. */
export function forTemporal(log: Logger): TemporalLogger {
  const ignore = (): void => {};
  const write = (level: 'warn' | 'error', message: string, meta: Record<string, unknown> = {}): void => {
    if (EXPECTED.test(message)) return;
    const { error, taskToken: _, ...rest } = meta;
    log[level]({ ...rest, ...(error !== undefined && { error: String(error) }) }, message);
  };
  return {
    trace: ignore,
    debug: ignore,
    info: ignore,
    warn: (message, meta) => write('warn', message, meta),
    error: (message, meta) => write('error', message, meta),
    log: (level, message, meta) =>
      level === 'WARN' || level === 'ERROR' ? write(level === 'WARN' ? 'warn' : 'error', message, meta) : ignore(),
  };
}
