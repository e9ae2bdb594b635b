import { workflowInfo } from '@temporalio/workflow';

/**
 * A restarted Lab has ten seconds to replay a history, at a millisecond or more for each event and several histories
 * at once, or else it has to start over. Temporal's own suggestion, 4,096 events, is too many for that. The scheduler
 * and the watchers all wake at a restart, while a Minion's history is one that people read.
 */
const MAX_EVENTS: Record<string, number> = { scheduler: 400, watcher: 400 };
const MAX_FOR_OTHERS = 1000;

/** Whether it is time to continue as new. */
export function isHistoryLong(): boolean {
  const { continueAsNewSuggested, historyLength, workflowType } = workflowInfo();
  return continueAsNewSuggested || historyLength > (MAX_EVENTS[workflowType] ?? MAX_FOR_OTHERS);
}
