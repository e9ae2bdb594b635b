import type { StatusEvent } from '../agent/events.ts';

/** One change of a Minion's status. */
export type StatusChange = Omit<StatusEvent, 'type'> & { ts: string };

/** Merges sources that may each be incomplete: a log has only what its Lab saw, and Temporal only the latest run. */
export function mergeStatusChanges(...sources: StatusChange[][]): StatusChange[] {
  return [...new Map(sources.flat().map((change) => [change.seq, change])).values()].sort((a, b) => a.seq - b.seq);
}
