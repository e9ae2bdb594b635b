import { readLastEvents } from '../../agents/store/event-reader.ts';
import { GruError } from '../../domain/core/errors.ts';
import { hasEnded, isParked, type MinionRecord, recordOf, type Summary } from '../../domain/minion/summary.ts';
import { findEventsFile } from '../../home/records.ts';
import { findMinion, listMinions } from '../../operations/lookup.ts';
import { type Session, withLab, withReadClient } from '../../operations/session.ts';
import { preflight, startMinion } from '../../operations/start.ts';
import { warningsAbout } from '../../operations/startable.ts';
import { giveOrder, type Order } from '../../operations/steer.ts';
import { resolveTarget } from '../../operations/targets.ts';
import { exists } from '../../os/files.ts';

/** The record of `gru status --json`, and beside it the names that the original Gru's tool used. */
type ToolRecord = MinionRecord & { command: string; mode: string; is_running: boolean; started_at: string };

interface Named {
  minion_id: string;
  message?: string | undefined;
  quote?: boolean | undefined;
}

const MAX_LINES = 5000;

export function status(
  session: Session,
  { filter, all = false }: { filter?: string | undefined; all?: boolean | undefined },
): Promise<ToolRecord[]> {
  return withReadClient(session, async (client) => {
    const minions = filter ? [await findMinion(session, client, filter)] : await listMinions(session, client, all);
    return ((await client?.addHeartbeats(minions)) ?? minions).map(toToolRecord);
  });
}

export function logs(
  session: Session,
  { minion_id, lines = 50 }: Named & { lines?: number | undefined },
): Promise<string> {
  return withReadClient(session, async (client) => {
    const minion = await findMinion(session, client, minion_id);
    const file = await findEventsFile(session.paths, minion);
    if (!(await exists(file)))
      throw new GruError(
        'refused',
        `${minion.id} has no log here${minion.lab ? `; its Lab is ${minion.lab}` : ' yet'}.`,
      );
    return (await readLastEvents(file, Math.min(lines, MAX_LINES))).events
      .map((event) => JSON.stringify(event))
      .join('\n');
  });
}

export async function start(
  session: Session,
  input: {
    issue: string;
    auto_merge?: boolean | undefined;
    agent?: string | undefined;
    base?: string | undefined;
    message?: string | undefined;
  },
): Promise<ToolRecord & { warnings: string[] }> {
  const request = {
    options: { autoMerge: input.auto_merge, base: input.base },
    agent: input.agent,
    message: input.message,
  };
  const startable = await preflight(session, await resolveTarget(session, input.issue), request);
  return withLab(session, async (client) => ({
    ...toToolRecord((await startMinion(session, client, startable, request)).minion),
    warnings: warningsAbout(startable),
  }));
}

export function pause(session: Session, named: Named): Promise<ToolRecord> {
  return sendOrder(session, named, 'pause');
}

export function resume(session: Session, named: Named): Promise<ToolRecord> {
  return sendOrder(session, named, 'resume');
}

export function message(session: Session, named: Named): Promise<ToolRecord> {
  return sendOrder(session, named, 'message');
}

/** Finds the Minion first, so that an unknown name does not start a Lab. */
async function sendOrder(
  session: Session,
  { minion_id, message: text, quote }: Named,
  order: Order,
): Promise<ToolRecord> {
  const minion = await withReadClient(session, (client) => findMinion(session, client, minion_id));
  return withLab(session, async (client) =>
    toToolRecord(await giveOrder(client, minion, order, { message: text, quote })),
  );
}

function toToolRecord(minion: Summary): ToolRecord {
  const isRunning = !hasEnded(minion.state) && !isParked(minion.state);
  return {
    ...recordOf(minion),
    command: minion.task,
    mode: isRunning ? 'autonomous' : 'stopped',
    is_running: isRunning,
    started_at: minion.startedAt,
  };
}
