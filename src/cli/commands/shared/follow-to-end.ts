import { describeUsage } from '../../../domain/budget/usage.ts';
import { formatDuration } from '../../../domain/core/duration.ts';
import { exitCodeOf, type Summary } from '../../../domain/minion/summary.ts';
import { linksOf } from '../../../forge/links.ts';
import { follow, type Position, recent } from '../../../operations/follow.ts';
import type { Session } from '../../../operations/session.ts';
import type { MinionClient } from '../../../temporal/client.ts';
import { untilInterrupted } from '../../terminal/interrupt.ts';
import { showProgress } from '../../terminal/progress.ts';

/** Follows a Minion until it ends or needs a person, prints its status, and returns the exit code. */
export async function followToEnd(
  session: Session,
  client: MinionClient,
  minion: Summary,
  from: Position,
): Promise<number> {
  const { terminal, config } = session;
  const last = await untilInterrupted((stop) =>
    showProgress(terminal.err, follow(session, client, minion, from, stop)),
  );
  if (!last) {
    terminal.note(
      `Detached. ${minion.id} goes on: \`gru logs ${minion.id}\` follows it, and \`gru stop ${minion.id}\` pauses it.`,
    );
    return 0;
  }
  const { pr, issue } = linksOf(config, last);
  const took = formatDuration(Math.max(Date.now() - Date.parse(last.startedAt), 1000));
  if (last.result) terminal.print(`${last.result}\n`);
  terminal.print(`${last.id} ${last.state}: ${last.reason} (${took}, ${describeUsage(last.usage)})`);
  if (pr ?? issue) terminal.print(`${pr ?? issue}`);
  return exitCodeOf(last) ?? 1;
}

/** The end of the log as it is now, and the status that the Minion shows now. */
export async function logPosition(session: Session, minion: Summary): Promise<Position> {
  return { ...(await recent(session, undefined, minion, 0)).position, seq: minion.seq - 1 };
}
