import { setTimeout as sleep } from 'node:timers/promises';
import { readEventsFrom } from '../agents/event-reader.ts';
import { GruError } from '../domain/errors.ts';
import type { LoggedEvent } from '../domain/events.ts';
import { hasEnded, type Summary } from '../domain/summary.ts';
import { findLab, markUsed } from '../lab/process/record.ts';
import type { Gru } from '../temporal/client.ts';
import { findEventsFile } from './records.ts';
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
}

const TICK = 120;
const NO_LAB = 'No Lab is running. `gru worker` starts one, and the Minion goes on.';

/**
 * Follows one Minion until it ends or `stop` is aborted. Its log gives status changes in order with the agent's
 * events; for a Minion on another Lab they come from the memo.
 */
export async function* follow(
  session: Session,
  gru: Gru,
  first: Summary,
  from: Position,
  stop: AbortSignal,
): AsyncGenerator<Update> {
  let minion = first;
  let { offset, seq } = from;
  while (!stop.aborted) {
    const look = await sight(session, gru, minion);
    minion = look.minion;
    for (let more = true; more; ) {
      const chunk = await readEventsFrom(await findEventsFile(session.paths, minion), offset);
      more = chunk.offset > offset;
      offset = Math.max(chunk.offset, offset);
      const events = chunk.events.filter((event) => event.type !== 'status' || event.seq > seq);
      seq = Math.max(seq, ...events.map((event) => (event.type === 'status' ? event.seq : 0)));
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

async function sight({ paths }: Session, gru: Gru, last: Summary): Promise<Omit<Update, 'events'>> {
  await markUsed(paths);
  const lab = await findLab(paths);
  const noLab = gru.endpoint.kind !== 'remote' && (!lab || lab.note.mode === 'reader') ? NO_LAB : undefined;
  try {
    const found = await gru.find(last.workflowId);
    if (found?.summary.id === last.id)
      return { minion: found.summary, trouble: noLab ?? found.trouble, doing: found.live?.doing };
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
