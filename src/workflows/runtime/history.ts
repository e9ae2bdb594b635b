import { workflowInfo } from '@temporalio/workflow';

/**
 * A restarted Lab must replay a history within ten seconds, or start again. Each event takes a millisecond or more, and
 * several histories replay at once, so Temporal's suggested limit of 4,096 events is too high. The scheduler and the
 * watchers get the lowest limit because they all wake at a restart. A Minion gets a higher one because people read its
 * history.
 */
const MAX_EVENTS: Record<string, number> = { scheduler: 400, watcher: 400 };
const MAX_FOR_OTHERS = 1000;

/** Whether it is time to continue as new. */
export function isHistoryLong(): boolean {
  const { continueAsNewSuggested, historyLength, workflowType } = workflowInfo();
  return continueAsNewSuggested || historyLength > (MAX_EVENTS[workflowType] ?? MAX_FOR_OTHERS);
}
