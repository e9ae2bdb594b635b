import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, vi } from 'vitest';
import { eventsFile } from '../../src/agents/store/event-reader.ts';
import { type Summary, subjectName } from '../../src/domain/minion/summary.ts';
import type { Home } from './home.ts';

/** Only ends a test that hangs. */
const PATIENCE = Number(process.env.PATIENCE ?? 180_000);
const INTERVAL = 300;
const LONGEST_GAP = 1500;

/** Waits for a condition. Asking takes the cores from the Lab, so a check that takes long is made less often. */
export function eventually<T>(check: () => T | Promise<T>): Promise<T> {
  let rest = Promise.resolve();
  return vi.waitFor(
    async () => {
      await rest;
      const began = Date.now();
      try {
        return await check();
      } finally {
        rest = sleep(Math.min(3 * (Date.now() - began), LONGEST_GAP), undefined, { ref: false });
      }
    },
    { timeout: PATIENCE, interval: INTERVAL },
  );
}

/** Waits until Temporal shows a status. It is asked seldom, and at once when the Minion's log gives cause for hope. */
export function untilStatus(home: Home, status: () => Promise<Summary>, wanted: object): Promise<Summary> {
  let known: { status: Summary; at: number } | undefined;
  return eventually(async () => {
    if (!known || Date.now() > known.at + LONGEST_GAP || givesHope(home, known.status, wanted))
      known = { status: await status(), at: Date.now() };
    const now = known.status;
    expect(now, `${subjectName(now)} is ${now.state} (${now.phase}): ${now.reason}`).toMatchObject(wanted);
    return now;
  });
}

function givesHope({ paths }: Home, known: Summary, wanted: object): boolean {
  const logged = [paths.minion(known.origin, known.branch), paths.archive(known.id)].flatMap(statusesIn).at(-1);
  if (!logged || logged.seq <= known.seq) return false;
  return Object.entries(wanted).every(
    ([key, value]) => !(key in logged) || (value?.asymmetricMatch?.(logged[key]) ?? value === logged[key]),
  );
}

function statusesIn(folder: string) {
  try {
    const lines = readFileSync(eventsFile(folder), 'utf8').split('\n');
    return lines.filter((line) => line.includes('"type":"status"')).map((line) => JSON.parse(line));
  } catch {
    return [];
  }
}
