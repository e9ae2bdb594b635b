import { fileURLToPath } from 'node:url';
import { setFlagsFromString } from 'node:v8';
import { type ActivityInterceptorsFactory, type InjectedSinks, NativeConnection, Worker } from '@temporalio/worker';
import type { Activities } from '../activities/index.ts';
import { agentQueue, labQueue, SHARED_QUEUE } from '../domain/minion/ids.ts';
import { connectionOptions, type Endpoint } from '../temporal/connection.ts';
import type { GruSinks } from '../workflows/runtime/sinks.ts';
import type { Slots } from './slots.ts';

export interface WorkerPlan {
  endpoint: Endpoint;
  lab: string;
  slots: Slots;
  activities: Activities;
  interceptor: ActivityInterceptorsFactory;
  sinks: InjectedSinks<GruSinks>;
}

export interface Workers {
  /** Serves until `stopping`. Running activities are then cancelled, and Temporal hands them out again. */
  run(stopping: AbortSignal): Promise<void>;
}

const UNUSED = { type: 'fixed-size', numSlots: 2 } as const;

/**
 * The SDK terminates workflow code after five seconds of wall-clock time, which a suspended Lab exceeds. Node aborts
 * if that happens inside a promise. This option is not in the SDK's types, so a test checks that it still works.
 */
export const NO_EXECUTION_DEADLINE: object = { isolateExecutionTimeout: '40d' };

/** On a machine with spare memory, V8 by default lets the heap grow to four times the live data before it collects. */
function keepHeapSmall(): void {
  setFlagsFromString('--heap-growing-percent=30');
}

export async function createWorkers({
  endpoint,
  lab,
  slots,
  activities,
  interceptor,
  sinks,
}: WorkerPlan): Promise<Workers> {
  const connection = await NativeConnection.connect(connectionOptions(endpoint));
  const common = {
    connection,
    namespace: endpoint.namespace,
    identity: `${process.pid}@${lab}`,
    interceptors: { activity: [interceptor] },
    // A cancellation arrives in the reply to a heartbeat, so `gru stop` can take this long to reach an activity.
    maxHeartbeatThrottleInterval: 1000,
    shutdownForceTime: 15_000,
  };
  const workers = await Promise.all([
    Worker.create({
      ...common,
      taskQueue: SHARED_QUEUE,
      activities: activities.shared,
      workflowBundle: { codePath: fileURLToPath(new URL('../workflow-bundle.js', import.meta.url)) },
      sinks,
      ...NO_EXECUTION_DEADLINE,
      // A waiting Minion is rebuilt from its history in a few milliseconds, so few need to stay in memory.
      maxCachedWorkflows: 50,
      // Workflow tasks share one thread, and a task's ten-second timeout starts only when the worker takes it.
      maxConcurrentWorkflowTaskExecutions: 8,
      // How long a workflow stays tied to a Lab that has died.
      stickyQueueScheduleToStartTimeout: 1000,
      // Each watched repository holds one activity slot permanently.
      maxConcurrentActivityTaskExecutions: 2000,
    }),
    Worker.create({ ...common, taskQueue: labQueue(lab), activities: activities.lab }),
    Worker.create({
      ...common,
      taskQueue: agentQueue(lab),
      activities: activities.slot,
      tuner: {
        activityTaskSlotSupplier: slots.supplier,
        workflowTaskSlotSupplier: UNUSED,
        localActivityTaskSlotSupplier: UNUSED,
        nexusTaskSlotSupplier: UNUSED,
      },
      // Each poll holds a slot while it waits, and lowering the slot limit cannot take that slot back.
      maxConcurrentActivityTaskPolls: 1,
    }),
  ]);

  function shutDown(): void {
    for (const worker of workers) if (worker.getState() === 'RUNNING') worker.shutdown();
  }

  return {
    async run(stopping) {
      keepHeapSmall();
      const running = workers.map((worker) => worker.run().finally(shutDown));
      stopping.addEventListener('abort', shutDown);
      if (stopping.aborted) shutDown();
      const failure = (await Promise.allSettled(running)).find((result) => result.status === 'rejected');
      if (failure && !stopping.aborted) throw failure.reason;
    },
  };
}
