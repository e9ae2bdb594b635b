import { appendEvent } from '../agents/event-log.ts';
import type { Paths } from '../config/paths.ts';
import { hasEnded, type Summary } from '../domain/summary.ts';
import { archiveSummary, findEventsFile } from '../front/records.ts';

/** Puts a Minion's status changes in its log, between the agent's events, and keeps the last for after Temporal forgets. */
export async function journal(paths: Paths, lab: string, summary: Summary): Promise<void> {
  const { seq, state, phase, reason } = summary;
  if (summary.lab === lab)
    await appendEvent(await findEventsFile(paths, summary), { type: 'status', seq, state, phase, reason });
  if (hasEnded(state)) await archiveSummary(paths, summary);
}
