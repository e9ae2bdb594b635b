import type { Client } from '@temporalio/client';
import type { Peers } from '../activities/site.ts';
import { GruError } from '../domain/errors.ts';
import { SCHEDULER_ID, SHARED_QUEUE, watcherWorkflowId } from '../domain/names.ts';
import { fullName } from '../domain/repo.ts';
import { freshScheduler, type SchedulerState } from '../domain/schedule.ts';
import { type SchedulerSignals, STATUS_QUERY } from '../workflows/messages.ts';
import { schedulerStart, unlessMissing } from './client.ts';

export interface LabPeers extends Peers {
  announceLab(...args: SchedulerSignals['announceLab']): Promise<void>;
}

const DEADLINE = 10_000;

/** How a Lab and its activities reach the scheduler and the watchers. Each is started by the first word to it. */
export function createPeers(client: Client): LabPeers {
  async function call<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await client.withDeadline(Date.now() + DEADLINE, work);
    } catch (cause) {
      throw new GruError('passing', 'Temporal did not answer.', { cause });
    }
  }

  async function tellScheduler<Name extends keyof SchedulerSignals>(
    signal: Name,
    ...signalArgs: SchedulerSignals[Name]
  ): Promise<void> {
    await call(() =>
      client.workflow.signalWithStart<(state: unknown) => Promise<void>, unknown[]>('scheduler', {
        ...schedulerStart(),
        signal,
        signalArgs,
      }),
    );
  }

  return {
    async subscribe(repo, subscription) {
      const start = {
        workflowId: watcherWorkflowId(repo),
        taskQueue: SHARED_QUEUE,
        staticSummary: `Watches ${fullName(repo)}`,
      };
      await call(() =>
        client.workflow.signalWithStart('watcher', {
          ...start,
          args: [repo],
          signal: 'subscribe',
          signalArgs: [subscription],
        }),
      );
    },
    requestPermit: (request) => tellScheduler('requestPermit', request),
    announceLab: (...args) => tellScheduler('announceLab', ...args),
    schedulerState: () =>
      call(
        async () =>
          (await unlessMissing(client.workflow.getHandle(SCHEDULER_ID).query<SchedulerState>(STATUS_QUERY))) ??
          freshScheduler(),
      ),
    isRunning: (workflowId) =>
      call(
        async () => (await unlessMissing(client.workflow.getHandle(workflowId).describe()))?.status.name === 'RUNNING',
      ),
  };
}
