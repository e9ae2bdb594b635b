import { readEventsFrom } from '../agents/store/event-reader.ts';
import type { Summary } from '../domain/minion/summary.ts';
import { mergeStatusChanges, type StatusChange } from '../domain/views/timeline.ts';
import { findEventsFile } from '../home/records.ts';
import type { MinionClient } from '../temporal/client.ts';
import type { Session } from './session.ts';

export async function readTimeline(
  { paths }: Pick<Session, 'paths'>,
  gru: MinionClient | undefined,
  minion: Summary,
): Promise<StatusChange[]> {
  const [logged, recorded = []] = await Promise.all([
    findEventsFile(paths, minion).then(momentsIn),
    gru?.moments(minion),
  ]);
  return mergeStatusChanges(logged, recorded);
}

async function momentsIn(file: string): Promise<StatusChange[]> {
  const moments: StatusChange[] = [];
  for (let offset = 0; ; ) {
    const page = await readEventsFrom(file, offset, 'status');
    if (page.offset <= offset) return moments;
    offset = page.offset;
    for (const { type, ...moment } of page.events.filter((event) => event.type === 'status')) moments.push(moment);
  }
}
