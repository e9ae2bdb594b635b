import { setTimeout as sleep } from 'node:timers/promises';
import { readEventsFrom, readLastEvents } from '../agents/store/event-reader.ts';
import type { LoggedEvent } from '../domain/agent/events.ts';
import type { AgentHeartbeat } from '../domain/agent/heartbeat.ts';
import { GruError } from '../domain/core/errors.ts';
import { hasEnded, type Summary } from '../domain/minion/summary.ts';
import { findEventsFile, isElsewhere } from '../home/records.ts';
import { findLab, markUsed } from '../lab/process/record.ts';
import type { MinionClient } from '../temporal/client.ts';
import type { Session } from './session.ts';

/** What has happened since the last update. Updates come several times a second, even if nothing has changed. */
export interface Update {
  minion: Summary;
  events: LoggedEvent[];
  /** For each event, the position from which to resume after it. */
  positions: Position[];
  /** A problem that stops the Minion and that its own status does not show. */
  trouble: string | undefined;
  /** What its agent is doing. */
  doing?: string | undefined;
}

export interface Position {
  /** The offset in the log file. */
  offset: number;
  /** The last status change that has been seen. */
  seq: number;
  /** For a Minion on another Lab: the last event of its heartbeat's tail that has been seen. */
  heard?: number | undefined;
}

const LOG_POLL_MS = 120;
/** The interval between status requests to Temporal. In between, the log has all the news. */
const STATUS_POLL_MS = 500;
const NO_LAB = 'No Lab is running. `gru worker` starts one, and the Minion goes on.';

/**
 * Follows one Minion until it ends or `stop` is aborted. Its log gives status changes in order with the agent's
 * events; for a Minion on another Lab they come from the memo, and the agent's from its heartbeat.
 */
export async function* follow(
  session: Pick<Session, 'paths'>,
  client: MinionClient,
  first: Summary,
  from: Position,
  stop: AbortSignal,
  tick = LOG_POLL_MS,
): AsyncGenerator<Update> {
  let minion = first;
  let { offset, seq, heard = 0 } = from;
  let status = await pollStatus(session, client, minion);
  let polledAt = Date.now();
  let hasHalted = false;
  while (!stop.aborted) {
    if ((hasHalted && seq > minion.seq) || Date.now() >= polledAt + STATUS_POLL_MS) {
      status = await pollStatus(session, client, minion);
      polledAt = Date.now();
    }
    minion = status.minion;
    for (let more = true; more; ) {
      const chunk = await readEventsFrom(await findEventsFile(session.paths, minion), offset);
      more = chunk.offset > offset;
      const [events, positions]: [LoggedEvent[], Position[]] = [[], []];
      const add = (event: LoggedEvent): void => {
        if (event.type === 'status' && event.seq <= seq) return;
        if (event.type === 'status') [seq, hasHalted] = [event.seq, event.state !== 'running'];
        events.push(event);
        positions.push({ offset, seq, heard });
      };
      for (const [index, event] of chunk.events.entries()) {
        offset = chunk.ends[index] ?? offset;
        add(event);
      }
      offset = Math.max(chunk.offset, offset);
      if (!more && status.tail && (await isElsewhere(session.paths, minion))) {
        for (const { n, event } of status.tail.filter((item) => item.n > heard)) {
          heard = n;
          add(event);
        }
      }
      const { state, phase, reason } = minion;
      if (!more)
        add({
          ts: new Date(minion.changedAt ?? Date.now()).toISOString(),
          type: 'status',
          seq: minion.seq,
          state,
          phase,
          reason,
        });
      if (events.length > 0 || !more)
        yield {
          minion: more ? { ...minion, state: 'running' } : minion,
          events,
          positions,
          trouble: status.trouble,
          doing: status.doing,
        };
    }
    if (hasEnded(minion.state)) return;
    await sleep(tick, undefined, { signal: stop }).catch(() => {});
  }
}

/** The last `count` events, and where to follow from. */
export async function recent(
  { paths }: Pick<Session, 'paths'>,
  client: MinionClient | undefined,
  minion: Summary,
  count: number,
): Promise<{ events: LoggedEvent[]; position: Position }> {
  const { events, offset } = await readLastEvents(await findEventsFile(paths, minion), count);
  if (!(await isElsewhere(paths, minion))) return { events, position: { offset, seq: minion.seq } };
  const found = await client?.find(minion.workflowId);
  const tail = (found?.summary.id === minion.id && found.live?.tail) || [];
  return {
    events: tail.slice(Math.max(tail.length - count, 0)).map(({ event }) => event),
    position: { offset, seq: minion.seq, heard: tail.at(-1)?.n },
  };
}

async function pollStatus(
  { paths }: Pick<Session, 'paths'>,
  client: MinionClient,
  last: Summary,
): Promise<Omit<Update, 'events' | 'positions'> & { tail?: AgentHeartbeat['tail'] | undefined }> {
  await markUsed(paths);
  const lab = await findLab(paths);
  const noLab = client.endpoint.kind !== 'remote' && (!lab || lab.note.mode === 'reader') ? NO_LAB : undefined;
  try {
    const found = await client.find(last.workflowId);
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
