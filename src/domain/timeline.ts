import type { StatusEvent } from './events.ts';

/** One change of a Minion's status. */
export type Moment = Omit<StatusEvent, 'type'> & { ts: string };

/** Each source may lack some: a log has only what its Lab saw, and Temporal only the workflow's latest run. */
export function mergeMoments(...sources: Moment[][]): Moment[] {
  return [...new Map(sources.flat().map((moment) => [moment.seq, moment])).values()].sort((a, b) => a.seq - b.seq);
}
