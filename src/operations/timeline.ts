import { readEventsFrom } from '../agents/store/event-reader.ts';
import type { Summary } from '../domain/minion/summary.ts';
import { mergeStatusChanges, type StatusChange } from '../domain/views/timeline.ts';
import { findEventsFile } from '../home/records.ts';
import type { MinionClient } from '../temporal/client.ts';
import type { Session } from './session.ts';

export async function readTimeline(
  { paths }: Pick<Session, 'paths'>,
  client: MinionClient | undefined,
  minion: Summary,
): Promise<StatusChange[]> {
  const [logged, recorded = []] = await Promise.all([
    findEventsFile(paths, minion).then(readStatusChanges),
    client?.moments(minion),
  ]);
  return mergeStatusChanges(logged, recorded);
}

async function readStatusChanges(file: string): Promise<StatusChange[]> {
  const changes: StatusChange[] = [];
  for (let offset = 0; ; ) {
    const page = await readEventsFrom(file, offset, 'status');
    if (page.offset <= offset) return changes;
    offset = page.offset;
    for (const { type, ...change } of page.events.filter((event) => event.type === 'status')) changes.push(change);
  }
}
