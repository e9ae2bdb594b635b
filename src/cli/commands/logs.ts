import { readEventsFrom } from '../../agents/store/event-reader.ts';
import type { LoggedEvent } from '../../domain/agent/events.ts';
import { GruError } from '../../domain/core/errors.ts';
import { hasEnded, type Summary } from '../../domain/minion/summary.ts';
import { findEventsFile, isElsewhere } from '../../home/records.ts';
import { follow, type Position, recent } from '../../operations/follow.ts';
import { findMinion } from '../../operations/lookup.ts';
import { type Session, withReadClient } from '../../operations/session.ts';
import { exists } from '../../os/files.ts';
import { renderEvent } from '../terminal/events.ts';
import { untilInterrupted } from '../terminal/interrupt.ts';
import { plain } from '../terminal/terminal.ts';

export interface LogsFlags {
  follow?: boolean;
  lines?: number;
  raw?: boolean;
}

const LINES_BEFORE_FOLLOWING = 20;

export function run(session: Session, name: string | undefined, flags: LogsFlags): Promise<number> {
  const { terminal, paths } = session;
  return withReadClient(session, async (client) => {
    const minion = await findMinion(session, client, name);
    // By default, follow only on a terminal: a script that reads a log expects it to end.
    const following =
      !hasEnded(minion.state) && (flags.follow ?? (terminal.out.isTerminal && minion.state === 'running'));
    const file = await findEventsFile(paths, minion);
    const elsewhere = await isElsewhere(paths, minion);
    const hasLog = !elsewhere && (await exists(file));
    if (!following && !hasLog && !elsewhere) throw noLog(minion);

    const print = (events: LoggedEvent[]): Promise<unknown> => {
      const render = (event: LoggedEvent): string =>
        flags.raw ? `${plain(JSON.stringify(event))}\n` : renderEvent(terminal.out, event, minion.startedAt, 'full');
      terminal.out.write(events.map(render).join(''));
      return terminal.out.drained();
    };
    let position: Position;
    if (hasLog && !following && flags.lines === undefined) {
      position = { offset: await printAll(file, print), seq: minion.seq };
    } else {
      const latest = await recent(session, client, minion, flags.lines ?? LINES_BEFORE_FOLLOWING);
      if (elsewhere && !following && latest.position.heard === undefined) throw noLog(minion);
      if (elsewhere)
        terminal.note(`${minion.id} is on the Lab ${minion.lab}, which has its log. This is the recent tail.`);
      await print(latest.events);
      position = latest.position;
    }
    if (!following || !client) return 0;
    await untilInterrupted(async (stop) => {
      for await (const { events } of follow(session, client, minion, position, stop)) await print(events);
    });
    return 0;
  });
}

/** Returns the offset at which it stopped reading. */
async function printAll(file: string, print: (events: LoggedEvent[]) => Promise<unknown>): Promise<number> {
  for (let offset = 0; ; ) {
    const chunk = await readEventsFrom(file, offset);
    if (chunk.offset <= offset) return offset;
    await print(chunk.events);
    offset = chunk.offset;
  }
}

function noLog({ id, lab, reason }: Summary): GruError {
  return new GruError(
    'refused',
    lab ? `${id} has no log here. Run this on its Lab, ${lab}.` : `${id} has no log yet: ${reason}.`,
  );
}
