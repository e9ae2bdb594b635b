import { fileURLToPath } from 'node:url';
import type { Client, WorkflowHandle } from '@temporalio/client';
import { DefaultLogger, type NativeConnection, Runtime, Worker } from '@temporalio/worker';
import type { AgentQueueActivities, LabActivities, SharedActivities } from '../../src/activities/index.ts';
import { agentQueue, labQueue, SHARED_QUEUE } from '../../src/domain/minion/ids.ts';

export const LAB = 'lab';
export const REPO = { host: 'github.test', owner: 'acme', name: 'shop' };
export const PATIENTLY = { timeout: 150_000, interval: 100 };

export type Activities = Partial<SharedActivities & LabActivities & AgentQueueActivities>;

const BUNDLE = fileURLToPath(new URL('../../dist/workflow-bundle.js', import.meta.url));

Runtime.install({
  logger: new DefaultLogger('ERROR'),
  telemetryOptions: { logging: { filter: { core: 'ERROR', other: 'ERROR' } } },
});

/** Runs the built workflows on a Lab's three queues for as long as `test` takes. */
export async function withLab(connection: NativeConnection, activities: Activities, test: () => Promise<void>) {
  const common = { connection, activities, maxHeartbeatThrottleInterval: '1s' } as const;
  const [shared, home, slots] = await Promise.all([
    Worker.create({
      ...common,
      taskQueue: SHARED_QUEUE,
      workflowBundle: { codePath: BUNDLE },
      sinks: { journal: { record: { fn: () => {} }, count: { fn: () => {} } } },
    }),
    Worker.create({ ...common, taskQueue: labQueue(LAB) }),
    Worker.create({ ...common, taskQueue: agentQueue(LAB) }),
  ]);
  await shared.runUntil(() => home.runUntil(() => slots.runUntil(test)));
}

export async function historyOf(handle: WorkflowHandle) {
  return (await handle.fetchHistory()).events ?? [];
}

/** Each run of a workflow that has continued as new, first to last. */
export async function runsOf(client: Client, workflowId: string, firstRunId: string) {
  const runs = [];
  for (let runId: string | null | undefined = firstRunId; runId; ) {
    const events = await historyOf(client.workflow.getHandle(workflowId, runId));
    runs.push({ runId, events });
    runId = events.at(-1)?.workflowExecutionContinuedAsNewEventAttributes?.newExecutionRunId;
  }
  return runs;
}
