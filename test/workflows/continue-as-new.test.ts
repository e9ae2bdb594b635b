import { cancellationSignal } from '@temporalio/activity';
import { Client, Connection } from '@temporalio/client';
import { NativeConnection } from '@temporalio/worker';
import { afterAll, beforeAll, expect, it } from 'vitest';
import type { BatchResult } from '../../src/domain/landing/batch.ts';
import type { Report } from '../../src/domain/landing/messages.ts';
import type { LandingState } from '../../src/domain/landing/state.ts';
import { SCHEDULER_ID, SHARED_QUEUE, watcherWorkflowId } from '../../src/domain/minion/ids.ts';
import { freshScheduler, type SchedulerState } from '../../src/domain/queue/schedule.ts';
import type { Subscription } from '../../src/domain/queue/watch.ts';
import { ALLOCATE_ID, STATUS_QUERY } from '../../src/workflows/runtime/messages.ts';
import { type DevServer, startDevServer } from '../tools/temporal.ts';
import { type Activities, historyOf, LAB, PATIENTLY, REPO, runsOf, withLab } from './harness.ts';

// The real server, made to suggest continuing as new sooner than Gru would by itself.
const SUGGEST_AT = 200;

let server: DevServer;
let native: NativeConnection;
let client: Client;

beforeAll(async () => {
  server = await startDevServer({ dynamicConfig: { 'limit.historyCount.suggestContinueAsNew': SUGGEST_AT } });
  native = await NativeConnection.connect({ address: server.address });
  client = new Client({ connection: await Connection.connect({ address: server.address }) });
});
afterAll(async () => {
  await client?.connection.close();
  await native?.close();
  await server?.stop();
});

const ONE_SLOT = { slots: 1, validFor: 600_000, nextId: 0, maxOpenPrs: 0 };
const range = (length: number) => Array.from({ length }, (_, index) => index);

/** Workflows on a queue that nobody serves: they only collect signals. */
async function listeners(name: string, count: number) {
  const ids = range(count).map((index) => `${name}-${index}`);
  await Promise.all(ids.map((workflowId) => client.workflow.start('listener', { workflowId, taskQueue: 'nobody' })));
  const signalsOf = async (id: string) =>
    (await historyOf(client.workflow.getHandle(id))).flatMap(
      (event) => event.workflowExecutionSignaledEventAttributes?.signalName ?? [],
    );
  return { ids, signals: () => Promise.all(ids.map(signalsOf)) };
}

it('the scheduler keeps its counter, its permits and the order of its queue', async () => {
  const { ids, signals } = await listeners('queued', 4);
  await withLab(native, { findEnded: async () => [] }, async () => {
    const options = { workflowId: SCHEDULER_ID, taskQueue: SHARED_QUEUE, args: [freshScheduler()] };
    const { firstExecutionRunId } = await client.workflow.start('scheduler', options);
    const handle = client.workflow.getHandle(SCHEDULER_ID);
    const state = () => handle.query<SchedulerState>(STATUS_QUERY);
    await handle.signal('announceLab', LAB, ONE_SLOT);
    for (const workflowId of ids) await handle.signal('requestPermit', { workflowId });

    const allocated: number[] = [];
    const allocate = () => handle.executeUpdate<number, [number]>(ALLOCATE_ID, { args: [0] });
    for (const _ of range(40)) {
      await handle.signal('announceLab', LAB, ONE_SLOT);
      allocated.push(...(await Promise.all(range(4).map(allocate))));
    }
    expect((await runsOf(client, SCHEDULER_ID, firstExecutionRunId)).length).toBeGreaterThan(2);
    expect(allocated.sort((a, b) => a - b)).toEqual(range(160));
    expect(await signals()).toEqual([['admitted'], [], [], []]);

    await handle.signal('releasePermit', ids[0]);
    await expect.poll(signals, PATIENTLY).toEqual([['admitted'], ['admitted'], [], []]);
    const { permits, waiting } = await state();
    expect(Object.keys(permits)).toEqual([ids[1]]);
    expect(waiting.map(({ workflowId }) => workflowId)).toEqual(ids.slice(2));
    await handle.terminate();
  });
});

it('the watcher keeps every subscription, and wakes each Minion once', async () => {
  const { ids, signals } = await listeners('watched', 25);
  const workflowId = watcherWorkflowId(REPO);
  let watched: Subscription[] = [];
  let changed = false;
  let endShift = () => {};
  const watchRepo: Activities['watchRepo'] = async ({ subscriptions }) => {
    endShift();
    watched = subscriptions;
    await new Promise<void>((resolve) => {
      endShift = resolve;
      cancellationSignal().addEventListener('abort', () => resolve());
    });
    return { wakes: changed ? subscriptions : [] };
  };

  await withLab(native, { watchRepo }, async () => {
    const options = { workflowId, taskQueue: SHARED_QUEUE, args: [REPO] };
    const { firstExecutionRunId } = await client.workflow.start('watcher', options);
    const handle = client.workflow.getHandle(workflowId);
    for (const since of [1, 2]) {
      for (const [issue, id] of ids.entries()) {
        await handle.signal('subscribe', {
          workflowId: id,
          issue,
          pulse: { core: '', merge: null },
          checks: [],
          since,
        });
        await expect
          .poll(() => watched[issue], { ...PATIENTLY, interval: 10 })
          .toMatchObject({ workflowId: id, since });
      }
    }
    expect((await runsOf(client, workflowId, firstExecutionRunId)).length).toBeGreaterThan(1);

    changed = true;
    endShift();
    await expect.poll(signals, PATIENTLY).toEqual(ids.map(() => ['changed']));
    await handle.terminate();
  });
});

it('the watcher loses no signal for a webhook that comes as it continues as new', async () => {
  const { ids, signals } = await listeners('nudged', 1);
  const [id] = ids;
  let endShift = () => {};
  const watchRepo: Activities['watchRepo'] = () =>
    new Promise((resolve) => {
      endShift();
      endShift = () => resolve({ wakes: [] });
      cancellationSignal().addEventListener('abort', endShift);
    });
  await withLab(native, { watchRepo }, async () => {
    const workflowId = 'nudged-watcher';
    const carried = { subscriptions: [], pickup: { label: 'todo', recover: false } };
    await client.workflow.start('watcher', { workflowId, taskQueue: SHARED_QUEUE, args: [REPO, carried] });
    const handle = client.workflow.getHandle(workflowId);
    // How many rounds fill a history depends on how many signals share a workflow task.
    const runs = new Set<string>();
    for (let round = 0; runs.size < 3; round++) {
      await handle.signal('subscribe', {
        workflowId: id,
        issue: 1,
        pulse: { core: '', merge: null },
        checks: [],
        since: Date.now() + 1,
      });
      await handle.signal('nudge', { numbers: [1], refs: [] });
      await expect.poll(async () => (await signals())[0], { ...PATIENTLY, interval: 30 }).toHaveLength(round + 1);
      runs.add((await handle.describe()).runId);
    }
    await handle.terminate();
  });
});

it('the watcher keeps a webhook for a Minion that was looking when it came', async () => {
  const { ids, signals } = await listeners('looking', 3);
  const watchRepo: Activities['watchRepo'] = () =>
    new Promise((resolve) => cancellationSignal().addEventListener('abort', () => resolve({ wakes: [] })));
  await withLab(native, { watchRepo }, async () => {
    const handle = await client.workflow.start('watcher', {
      workflowId: 'early-watcher',
      taskQueue: SHARED_QUEUE,
      args: [REPO],
    });
    const subscribe = (workflowId: string, issue: number, since: number) =>
      handle.signal('subscribe', { workflowId, issue, pulse: { core: '', merge: null }, checks: [], since });
    const before = Date.now();
    await handle.signal('nudge', { numbers: [1], refs: [] });
    await handle.query(STATUS_QUERY);
    await subscribe(ids[0], 1, Date.now() + 1);
    await subscribe(ids[1], 2, before);
    await subscribe(ids[2], 1, before);
    await expect.poll(signals, PATIENTLY).toEqual([[], [], ['changed']]);
    await handle.terminate();
  });
});

it('the landing queue keeps its members and its batch, also over a restart of the Lab', async () => {
  const { ids } = await listeners('landing', 3);
  const workflowId = 'landing-queue';
  const minion = { repo: REPO, repoId: 1, base: 'main' };
  const handle = client.workflow.getHandle(workflowId);
  const state = () => handle.query<LandingState>(STATUS_QUERY);
  const report = (pr: number, answer?: Report['answer']) => {
    const head = `head-${pr}`;
    const facts = { ticket: 1, pr, head, change: head, maxBatch: 2, mayUpdate: true, isBehind: false };
    return handle.signal('report', { ...facts, workflowId: ids[pr], rank: pr, answer } satisfies Report, minion);
  };
  const depart = (pr: number, isMerged: boolean) =>
    handle.signal('depart', { workflowId: ids[pr], ticket: 1, isMerged });
  const calls: string[] = [];
  let result: BatchResult = 'pending';
  const activities: Activities = {
    async buildBatch(_, { members }) {
      const included = members.map(({ pr }) => pr);
      calls.push(`build ${included}`);
      return { pull: { number: 9, head: 'combined' }, included };
    },
    testBatch: async () => result,
    closeBatch: async (_, { ending }) => void calls.push(`close ${ending}`),
  };

  const options = { workflowId, taskQueue: SHARED_QUEUE, args: [minion] };
  const { firstExecutionRunId } = await client.workflow.start('landing', options);
  for (const pr of [2, 1, 0]) await report(pr);
  await withLab(native, activities, async () => {
    await report(0, { order: (await state()).holder?.order.id as number, is: 'ready' });
    await expect.poll(state, PATIENTLY).toMatchObject({ batch: { stage: 'test' } });
    while ((await handle.describe()).runId === firstExecutionRunId) await report(2);
    expect((await state()).members.map(({ pr }) => pr)).toEqual([0, 1, 2]);
  });

  await depart(2, false);
  result = 'green';
  await withLab(native, activities, async () => {
    await expect.poll(state, PATIENTLY).toMatchObject({ batch: { stage: 'confirm' } });
    const order = (await state()).batch?.order as number;
    for (const pr of [0, 1]) await report(pr, { order, is: 'ready' });
    for (const pr of [0, 1]) {
      const lastTurn = async () =>
        (await historyOf(client.workflow.getHandle(ids[pr])))
          .flatMap((event) => event.workflowExecutionSignaledEventAttributes?.input?.payloads ?? [])
          .map(({ data }) => JSON.parse(Buffer.from(data ?? []).toString()))
          .at(-1);
      await expect.poll(lastTurn, PATIENTLY).toMatchObject({ order: { do: 'merge', testedAs: 'combined' } });
      await depart(pr, true);
    }
    await handle.result();
  });
  expect(calls).toEqual(['build 0,1', 'close merged']);
});
