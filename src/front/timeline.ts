import { readEventsFrom } from '../agents/event-reader.ts';
import type { Summary } from '../domain/summary.ts';
import { type Moment, mergeMoments } from '../domain/timeline.ts';
import type { Gru } from '../temporal/client.ts';
import { findEventsFile } from './records.ts';
import type { Session } from './session.ts';

export async function readTimeline(
  { paths }: Pick<Session, 'paths'>,
  gru: Gru | undefined,
  minion: Summary,
): Promise<Moment[]> {
  const [logged, recorded = []] = await Promise.all([
    findEventsFile(paths, minion).then(momentsIn),
    gru?.moments(minion),
  ]);
  return mergeMoments(logged, recorded);
}

async function momentsIn(file: string): Promise<Moment[]> {
  const moments: Moment[] = [];
  for (let offset = 0; ; ) {
    const page = await readEventsFrom(file, offset, 'status');
    if (page.offset <= offset) return moments;
    offset = page.offset;
    for (const { type, ...moment } of page.events.filter((event) => event.type === 'status')) moments.push(moment);
  }
}
