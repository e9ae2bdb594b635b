import { TestWorkflowEnvironment } from '@temporalio/testing';
import { afterAll, beforeAll, expect, it } from 'vitest';
import type { Phase } from '../../src/domain/minion/status.ts';
import { MEMO_KEY } from '../../src/domain/minion/summary.ts';
import { DAY, review } from '../domain/pull/case.ts';
import { ensureTestServer } from '../tools/temporal.ts';
import { historyOf, PATIENTLY, runsOf, withLab } from './harness.ts';
import { openPull } from './open-pull.ts';

const MAX_EVENTS = 1000;

let env: TestWorkflowEnvironment;

beforeAll(async () => {
  const executable = { type: 'existing-path', path: await ensureTestServer() } as const;
  env = await TestWorkflowEnvironment.createTimeSkipping({ server: { executable } });
});
afterAll(() => env?.teardown());

it('adds nothing to its history in 30 days of waiting for a person, and still answers', async () => {
  const pull = openPull(env.client);
  const { c, handle, seen } = pull;

  async function leaveAlone(phase: Phase) {
    await expect.poll(pull.status, PATIENTLY).toMatchObject({ state: 'waiting', phase });
    const before = { events: (await historyOf(handle)).length, looks: seen.looks, time: await env.currentTimeMs() };
    await env.sleep(30 * DAY);
    expect((await env.currentTimeMs()) - before.time).toBeGreaterThanOrEqual(30 * DAY);
    expect(await pull.status()).toMatchObject({ state: 'waiting', phase });
    expect(await historyOf(handle)).toHaveLength(before.events);
    expect(seen.looks).toBe(before.looks);
  }

  await withLab(env.nativeConnection, pull.activities, async () => {
    await pull.start();
    await leaveAlone('ready');

    const question = pull.ask();
    c.comments.push(review('CHANGES_REQUESTED', { number: 2 }));
    await handle.signal('changed');
    await leaveAlone('review');
    expect(seen.answered).toEqual([question]);
    expect(c.pull.labels).toEqual([]);
  });
});

it('answers 500 rounds of feedback once each, in a bounded history', async () => {
  const ROUNDS = 500;
  const pull = openPull(env.client, 2);
  const { handle, seen } = pull;
  const asked = [pull.ask()];
  const sent: string[] = [];
  // The reply ends a round, so a signal sent now is still unhandled if the workflow continues as new.
  pull.hooks.afterReply = async () => {
    if (asked.length === ROUNDS) return;
    asked.push(pull.ask());
    sent.push(`Message ${asked.length}`);
    await handle.signal('message', sent.at(-1));
  };

  await withLab(env.nativeConnection, pull.activities, async () => {
    const { firstExecutionRunId } = await pull.start();
    await expect.poll(() => seen.answered.length, { ...PATIENTLY, timeout: 500_000 }).toBeGreaterThanOrEqual(ROUNDS);
    await expect.poll(pull.status, PATIENTLY).toMatchObject({ state: 'waiting', phase: 'ready' });

    expect(seen.answered).toEqual(asked);
    expect(seen.messages).toEqual(sent);
    expect(new Set(seen.runs).size).toBe(ROUNDS);
    const status = await pull.status();
    expect(status.tokens).toBe(ROUNDS * 11);
    expect((await handle.describe()).memo?.[MEMO_KEY]).toEqual(status);

    const runs = await runsOf(env.client, handle.workflowId, firstExecutionRunId);
    expect(Math.max(...runs.map(({ events }) => events.length))).toBeLessThan(MAX_EVENTS + 100);
    const starts = runs.slice(1).map(({ events }) => events[0]?.workflowExecutionStartedEventAttributes);
    expect(starts.length).toBeGreaterThan(1);
    for (const start of starts) {
      expect(start?.memo?.fields).toHaveProperty(MEMO_KEY);
      expect(start?.input?.payloads?.[0]?.data?.length).toBeLessThan(10_000);
    }
  });
});
