import { ActivityCancellationType, type ActivityOptions, proxyActivities } from '@temporalio/workflow';
import type { AgentQueueActivities, LabActivities, SharedActivities } from '../../activities/index.ts';
import { agentQueue, labQueue, SHARED_QUEUE } from '../../domain/minion/ids.ts';

const STEP: ActivityOptions = {
  startToCloseTimeout: '2h',
  // The longest time before Temporal notices that a Lab has died.
  heartbeatTimeout: '10s',
  // By default a cancelled activity is left running, and the next step would race a live agent.
  cancellationType: ActivityCancellationType.WAIT_CANCELLATION_COMPLETED,
  retry: { initialInterval: '1s', maximumInterval: '30s' },
};

/**
 * Temporal does not report a queue without a worker. If a step has not started by then, the workflow checks the Lab.
 */
const NOT_STARTED = 20_000;

/** `summary` is the label that the Web UI shows. */
export function onSharedQueue(summary: string, options: ActivityOptions = {}): SharedActivities {
  return proxyActivities<SharedActivities>({ ...STEP, taskQueue: SHARED_QUEUE, summary, ...options });
}

export function labActivities(lab: string, summary: string, options: ActivityOptions = {}): LabActivities {
  const placed = { taskQueue: labQueue(lab), scheduleToStartTimeout: NOT_STARTED };
  return proxyActivities<LabActivities>({ ...STEP, ...placed, summary, ...options });
}

export function agentActivities(lab: string, summary: string, options: ActivityOptions = {}): AgentQueueActivities {
  const placed = {
    taskQueue: agentQueue(lab),
    scheduleToStartTimeout: NOT_STARTED,
    startToCloseTimeout: '30d',
  } as const;
  // Keep the backoff short, so that an agent continues promptly after a restart, however many there have been.
  const retry = { initialInterval: '1s', maximumInterval: '3s' } as const;
  return proxyActivities<AgentQueueActivities>({ ...STEP, ...placed, retry, summary, ...options });
}
