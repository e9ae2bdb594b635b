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
 * The SDK ends workflow code that has run for five seconds by the clock, as it has in a Lab that was frozen, and Node
 * aborts if that happens inside a promise. The option is not in the SDK's types, so a test checks that it still holds.
 */
export const NO_EXECUTION_DEADLINE: object = { isolateExecutionTimeout: '40d' };

/**
 * On a machine with memory to spare, V8 lets the heap reach four times what is live before it collects. Bytecode
 * is only good under the flags that it was made with, so this one is set late, and unset before Gru's is kept.
 */
function keepHeapSmall(): void {
  setFlagsFromString('--heap-growing-percent=30');
  process.prependOnceListener('exit', () => setFlagsFromString('--heap-growing-percent=0'));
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
    // A cancellation arrives with the answer to a heartbeat, so this is how long `gru stop` can take to be heard.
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
      // They share one thread, and each has its ten seconds only from when it is taken.
      maxConcurrentWorkflowTaskExecutions: 8,
      // How long a workflow stays tied to a Lab that has died.
      stickyQueueScheduleToStartTimeout: 1000,
      // Each watched repository holds one for good.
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
      // Each poll holds a slot while it waits, which a lowered limit cannot take back.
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
