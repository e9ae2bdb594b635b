import type { Logger as TemporalLogger } from '@temporalio/worker';
import { destination, type Logger, pino } from 'pino';

/** The Lab's own log: one JSON record a line. */
export function createLog(file: string, redact: (text: string) => string): Logger {
  const stream = destination({ dest: file, mkdir: true, mode: 0o600, sync: true });
  // On a full disk the log is lost, which must not end the Lab.
  stream.on('error', () => {});
  return pino(
    { base: { pid: process.pid }, timestamp: pino.stdTimeFunctions.isoTime, hooks: { streamWrite: redact } },
    stream,
  );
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
