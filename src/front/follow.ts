import { setTimeout as sleep } from 'node:timers/promises';
import { readEventsFrom, readLastEvents } from '../agents/event-reader.ts';
import { GruError } from '../domain/errors.ts';
import type { LoggedEvent } from '../domain/events.ts';
import type { Live } from '../domain/live.ts';
import { hasEnded, type Summary } from '../domain/summary.ts';
import { findLab, markUsed } from '../lab/process/record.ts';
import type { Gru } from '../temporal/client.ts';
import { findEventsFile, isElsewhere } from './records.ts';
import type { Session } from './session.ts';

/** What has happened since the last update. One comes several times a second, with or without news. */
export interface Update {
  minion: Summary;
  events: LoggedEvent[];
  /** What keeps the Minion from moving, where its own status cannot say. */
  trouble: string | undefined;
  /** What its agent is doing. */
  doing?: string | undefined;
}

export interface Position {
  /** In the log. */
  offset: number;
  /** The last status change that has been seen. */
  seq: number;
  /** For a Minion on another Lab: the last event of its heartbeat's tail that has been seen. */
  heard?: number | undefined;
}

const TICK = 120;
const NO_LAB = 'No Lab is running. `gru worker` starts one, and the Minion goes on.';

/**
 * Follows one Minion until it ends or `stop` is aborted. Its log gives status changes in order with the agent's
 * events; for a Minion on another Lab they come from the memo, and the agent's from its heartbeat.
 */
export async function* follow(
  session: Pick<Session, 'paths'>,
  gru: Gru,
  first: Summary,
  from: Position,
  stop: AbortSignal,
): AsyncGenerator<Update> {
  let minion = first;
  let { offset, seq, heard = 0 } = from;
  while (!stop.aborted) {
    const look = await sight(session, gru, minion);
    minion = look.minion;
    for (let more = true; more; ) {
      const chunk = await readEventsFrom(await findEventsFile(session.paths, minion), offset);
      more = chunk.offset > offset;
      offset = Math.max(chunk.offset, offset);
      const events = chunk.events.filter((event) => event.type !== 'status' || event.seq > seq);
      seq = Math.max(seq, ...events.map((event) => (event.type === 'status' ? event.seq : 0)));
      if (!more && look.tail && (await isElsewhere(session.paths, minion))) {
        const fresh = look.tail.filter(({ n }) => n > heard);
        heard = fresh.at(-1)?.n ?? heard;
        events.push(...fresh.map(({ event }) => event));
      }
      if (!more && minion.seq > seq) {
        const { state, phase, reason } = minion;
        seq = minion.seq;
        events.push({ ts: new Date().toISOString(), type: 'status', seq, state, phase, reason });
      }
      if (events.length > 0 || !more)
        yield {
          minion: more ? { ...minion, state: 'running' } : minion,
          events,
          trouble: look.trouble,
          doing: look.doing,
        };
    }
    if (hasEnded(minion.state)) return;
    await sleep(TICK, undefined, { signal: stop }).catch(() => {});
  }
}

/** The last `count` events, and where to follow from. */
export async function recent(
  { paths }: Pick<Session, 'paths'>,
  gru: Gru | undefined,
  minion: Summary,
  count: number,
): Promise<{ events: LoggedEvent[]; position: Position }> {
  const { events, offset } = await readLastEvents(await findEventsFile(paths, minion), count);
  if (!(await isElsewhere(paths, minion))) return { events, position: { offset, seq: minion.seq } };
  const found = await gru?.find(minion.workflowId);
  const tail = (found?.summary.id === minion.id && found.live?.tail) || [];
  return {
    events: tail.slice(Math.max(tail.length - count, 0)).map(({ event }) => event),
    position: { offset, seq: minion.seq, heard: tail.at(-1)?.n },
  };
}

async function sight(
  { paths }: Pick<Session, 'paths'>,
  gru: Gru,
  last: Summary,
): Promise<Omit<Update, 'events'> & { tail?: Live['tail'] | undefined }> {
  await markUsed(paths);
  const lab = await findLab(paths);
  const noLab = gru.endpoint.kind !== 'remote' && (!lab || lab.note.mode === 'reader') ? NO_LAB : undefined;
  try {
    const found = await gru.find(last.workflowId);
    if (found?.summary.id === last.id)
      return {
        minion: found.summary,
        trouble: noLab ?? found.trouble,
        doing: found.live?.doing,
        tail: found.live?.tail,
      };
    const reason = found ? `${found.summary.id} has taken its place` : 'Temporal no longer knows it';
    return {
      minion: hasEnded(last.state) ? last : { ...last, seq: last.seq + 1, state: 'abandoned', reason },
      trouble: undefined,
    };
  } catch (error) {
    if (!(error instanceof GruError)) throw error;
    return { minion: last, trouble: noLab ?? error.message };
  }
}
