import { TestWorkflowEnvironment } from '@temporalio/testing';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { DAY, review } from '../domain/pull/case.ts';
import { ensureTestServer } from '../tools/temporal.ts';
import { historyOf, PATIENTLY, withLab } from './harness.ts';
import { openPull } from './open-pull.ts';

let env: TestWorkflowEnvironment;

beforeAll(async () => {
  const executable = { type: 'existing-path', path: await ensureTestServer() } as const;
  env = await TestWorkflowEnvironment.createTimeSkipping({ server: { executable } });
});
afterAll(() => env?.teardown());

it('adds nothing to its history in 30 days of waiting for a person, and still answers', async () => {
  const pull = openPull(env.client);
  const { c, handle, seen } = pull;

  async function leaveAlone(reason: string) {
    await expect.poll(pull.status, PATIENTLY).toMatchObject({ state: 'waiting', reason });
    const before = { events: (await historyOf(handle)).length, looks: seen.looks, time: await env.currentTimeMs() };
    await env.sleep(30 * DAY);
    expect((await env.currentTimeMs()) - before.time).toBeGreaterThanOrEqual(30 * DAY);
    expect(await pull.status()).toMatchObject({ state: 'waiting', reason });
    expect(await historyOf(handle)).toHaveLength(before.events);
    expect(seen.looks).toBe(before.looks);
  }

  await withLab(env.nativeConnection, pull.activities, async () => {
    await pull.start();
    await leaveAlone('Ready to merge; waiting for a person to merge it');

    const question = pull.ask();
    c.remarks.push(review('CHANGES_REQUESTED', { number: 2 }));
    await handle.signal('changed');
    await leaveAlone('Waiting for maintainer to review again after asking for changes');
    expect(seen.answered).toEqual([question]);
    expect(c.pull.labels).toEqual([]);
  });
});
