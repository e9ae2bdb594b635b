import { readEventsFrom, readLastEvents } from '../agents/event-reader.ts';
import { GruError } from '../domain/errors.ts';
import type { LoggedEvent } from '../domain/events.ts';
import { hasEnded, type Summary } from '../domain/summary.ts';
import { follow } from '../front/follow.ts';
import { findMinion } from '../front/lookup.ts';
import { findEventsFile } from '../front/records.ts';
import { reading, type Session } from '../front/session.ts';
import { exists } from '../os/files.ts';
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
  return reading(session, async (gru) => {
    const minion = await findMinion(session, gru, name);
    // Unasked, it follows only for a person: a script that reads a log expects an end.
    const following =
      !hasEnded(minion.state) && (flags.follow ?? (terminal.out.isTerminal && minion.state === 'running'));
    const file = await findEventsFile(paths, minion);
    if (!following && !(await exists(file))) throw noLog(minion);

    const print = (events: LoggedEvent[]): void => {
      const render = (event: LoggedEvent): string =>
        flags.raw ? `${plain(JSON.stringify(event))}\n` : renderEvent(terminal.out, event, minion.startedAt, 'full');
      terminal.out.write(events.map(render).join(''));
    };
    const offset = await printBacklog(file, flags.lines ?? (following ? LINES_BEFORE_FOLLOWING : undefined), print);
    if (!following || !gru) return 0;
    await untilInterrupted(async (stop) => {
      for await (const { events } of follow(session, gru, minion, { offset, seq: minion.seq }, stop)) print(events);
    });
    return 0;
  });
}

/** Returns where it got to. */
async function printBacklog(
  file: string,
  lines: number | undefined,
  print: (events: LoggedEvent[]) => void,
): Promise<number> {
  if (lines !== undefined) {
    const { events, offset } = await readLastEvents(file, lines);
    print(events);
    return offset;
  }
  for (let offset = 0; ; ) {
    const chunk = await readEventsFrom(file, offset);
    if (chunk.offset <= offset) return offset;
    print(chunk.events);
    offset = chunk.offset;
  }
}

function noLog({ id, lab, reason }: Summary): GruError {
  return new GruError(
    'refused',
    lab ? `${id} has no log here. Run this on its Lab, ${lab}.` : `${id} has no log yet: ${reason}.`,
  );
}
