import { appendEvent } from '../agents/store/event-log.ts';
import { hasEnded, type Summary } from '../domain/minion/summary.ts';
import type { Paths } from '../home/paths.ts';
import { archiveSummary, findEventsFile } from '../home/records.ts';

/** Appends a status change to the Minion's log. Archives the final status, which outlives Temporal's retention. */
export async function logStatus(paths: Paths, lab: string, summary: Summary): Promise<void> {
  const { seq, state, phase, reason } = summary;
  if (summary.lab === lab)
    await appendEvent(await findEventsFile(paths, summary), { type: 'status', seq, state, phase, reason });
  if (hasEnded(state)) await archiveSummary(paths, summary);
}
