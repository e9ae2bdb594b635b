import { closeSync, constants, openSync, readdirSync, readSync } from 'node:fs';
import { join } from 'node:path';
import { parseJson } from '../../run/report.ts';
import { type Tokens, usageRecord } from './schema.ts';

const DAY_MS = 86_400_000;
const CHUNK_BYTES = 256 * 1024;
const NEWLINE = 10;

/**
 * Returns a function that reads the tokens a thread has used so far. Codex prints them only when a turn succeeds, which
 * is too late for a budget and misses interrupted turns. Its session file has the count for each response.
 */
export function followRollout(home: string, threadId: string): () => Tokens {
  const total = { input: 0, output: 0 };
  const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
  let file: string | undefined;
  let offset = 0;

  function readNewLines(descriptor: number): void {
    for (;;) {
      const length = readSync(descriptor, chunk, 0, CHUNK_BYTES, offset);
      const whole = chunk.subarray(0, length).lastIndexOf(NEWLINE) + 1;
      if (whole === 0 && length < CHUNK_BYTES) return;
      // Skip a line that is longer than a chunk. It cannot be a usage record.
      offset += whole || length;
      for (const line of chunk.toString('utf8', 0, whole).split('\n')) {
        if (!line.includes('"token_usage_record"')) continue;
        const usage = usageRecord.safeParse(parseJson(line)).data?.payload.usage;
        total.input += usage?.input ?? 0;
        total.output += usage?.output ?? 0;
      }
    }
  }

  return () => {
    file ??= findRollout(home, threadId);
    let descriptor: number | undefined;
    try {
      if (file) descriptor = openSync(file, constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOFOLLOW);
      if (descriptor !== undefined) readNewLines(descriptor);
    } catch {
      // Ignore read errors: the total at the end of the turn is still counted.
    } finally {
      if (descriptor !== undefined) closeSync(descriptor);
    }
    return { ...total };
  };
}

/** A thread's ID starts with its creation time, and its file is in the folder for that day in local time. */
function findRollout(home: string, threadId: string): string | undefined {
  const madeAt = Number.parseInt(threadId.replace('-', '').slice(0, 12), 16);
  for (const time of [madeAt, madeAt - DAY_MS, madeAt + DAY_MS]) {
    try {
      const folder = join(home, 'sessions', ...new Date(time).toISOString().slice(0, 10).split('-'));
      const name = readdirSync(folder).find((each) => each.endsWith(`${threadId}.jsonl`));
      if (name) return join(folder, name);
    } catch {
      // No session began on that day.
    }
  }
  return undefined;
}
