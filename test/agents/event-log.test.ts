import { appendFileSync, mkdtempSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { appendEvent, eventsFile } from '../../src/agents/store/event-log.ts';
import { type EventPage, readEventsFrom, readLastEvents } from '../../src/agents/store/event-reader.ts';

function newLog() {
  const dir = mkdtempSync(join(tmpdir(), 'gru-events-'));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  return eventsFile(join(dir, 'minion'));
}

const textsOf = ({ events }: EventPage) => events.map((event) => ('text' in event ? event.text : event.type));

test('a missing log is empty, and a torn line costs only itself', async () => {
  const file = newLog();
  expect(await readLastEvents(file, 5)).toEqual({ events: [], offset: 0 });
  expect(await readEventsFrom(file, 0)).toEqual({ events: [], ends: [], offset: 0 });
  await appendEvent(file, { type: 'text', text: 'one hunter22' }, ['hunter22']);
  const { size } = statSync(file);
  appendFileSync(file, '{"ts":"torn');
  expect(await readLastEvents(file, 0)).toEqual({ events: [], offset: size });
  expect(await readEventsFrom(file, size)).toEqual({ events: [], ends: [], offset: size });
  await appendEvent(file, { type: 'status', seq: 1, state: 'running', phase: 'plan', reason: '' });
  expect(textsOf(await readEventsFrom(file, size))).toEqual(['status']);
  expect(textsOf(await readLastEvents(file, 5))).toEqual(['one [redacted]', 'status']);
});

test('a long log reads the same forwards and backwards, in the order of the calls', async () => {
  const file = newLog();
  const texts = Array.from({ length: 1500 }, (_, index) => `${index} ${'日'.repeat(index % 700)}`);
  await Promise.all(
    texts.map((text, index) => {
      if (index === 700) appendFileSync(file, `${'x'.repeat(700_000)}\n{"type":"unknown"}\n`);
      return appendEvent(file, { type: 'text', text });
    }),
  );
  const forwards: string[] = [];
  for (let offset = 0; offset < statSync(file).size; ) {
    const page = await readEventsFrom(file, offset);
    expect(page.events.length).toBeLessThan(700);
    forwards.push(...textsOf(page));
    offset = page.offset;
  }
  expect(forwards).toEqual(texts);
  for (const count of [1, 900, 5000]) expect(textsOf(await readLastEvents(file, count))).toEqual(texts.slice(-count));
});
