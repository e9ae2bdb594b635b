import { join } from 'node:path';
import { describeUsage } from '../../domain/budget/usage.ts';
import { GruError } from '../../domain/core/errors.ts';
import { hasEnded, type Summary } from '../../domain/minion/summary.ts';
import { isElsewhere } from '../../home/records.ts';
import { follow, recent } from '../../operations/follow.ts';
import { findMinion } from '../../operations/lookup.ts';
import { type Session, withReadClient } from '../../operations/session.ts';
import { countCommits } from '../../operations/workspaces.ts';
import { tryLock } from '../../os/lock.ts';
import type { MinionClient } from '../../temporal/client.ts';
import { renderEvent } from '../terminal/events.ts';
import { untilInterrupted } from '../terminal/interrupt.ts';
import { type Keyboard, openKeyboard } from '../terminal/keyboard.ts';
import { renderHeader } from '../terminal/minions.ts';
import { plain } from '../terminal/terminal.ts';
import type { TakeoverFlags } from './attach-takeover.ts';

export interface AttachFlags extends TakeoverFlags {
  interactive?: boolean;
  takeover?: boolean;
}

const RECENT_EVENTS = 30;
/** A time limit, so that a forgotten terminal does not stop others from talking to the agent. */
const MAX_TALK_MINUTES = 30;

export async function run(session: Session, name: string | undefined, flags: AttachFlags): Promise<number> {
  const { terminal, paths } = session;
  const takesOver = flags.takeover || flags.yolo;
  if (takesOver && !terminal.interactive)
    throw new GruError('usage', 'A takeover needs a terminal. For a script, use `gru resume --prompt`.');
  return withReadClient(session, async (client) => {
    const minion = await findMinion(session, client, name);
    if (!takesOver && !flags.interactive) return watch(session, client, minion);
    const { id } = minion;
    if (!client || hasEnded(minion.state))
      throw new GruError('refused', `${id} has ended. \`gru logs ${id}\` shows what it did.`);
    if (await isElsewhere(paths, minion))
      throw new GruError(
        'refused',
        `${id} is on the Lab ${minion.lab}. Run this there, or use \`gru resume --prompt\`.`,
      );
    const lock = await tryLock(join(paths.state, 'attached', id), null);
    if (!lock) throw new GruError('taken', `Someone else is talking to ${id}. \`gru attach ${id}\` only watches.`);
    try {
      if (takesOver) return await (await import('./attach-takeover.ts')).takeOver(session, minion, flags);
      return await watch(session, client, minion, (text) => client.signal(minion, 'message', text));
    } finally {
      await lock.release();
    }
  });
}

async function watch(
  session: Session,
  client: MinionClient | undefined,
  found: Summary,
  send?: (text: string) => Promise<void>,
): Promise<number> {
  const { terminal } = session;
  const { out } = terminal;
  const [[minion = found] = [], commits, { events, position }] = await Promise.all([
    client?.addHeartbeats([found]),
    countCommits(session, found),
    recent(session, client, found, RECENT_EVENTS),
  ]);
  out.write(renderHeader(out, minion, commits, Date.now()));
  out.write(events.map((event) => renderEvent(out, event, minion.startedAt, 'full')).join(''));
  if (!client || hasEnded(minion.state)) return 0;

  const hint = `${send ? 'Type a message for its agent' : 'Watching'}. Ctrl-D detaches.`;
  const timeUp = send ? AbortSignal.timeout(MAX_TALK_MINUTES * 60_000) : undefined;
  const last = await untilInterrupted((interrupted) => {
    const keyboard = openKeyboard(terminal, hint, send);
    const stop = AbortSignal.any([interrupted, keyboard.left, ...(timeUp ? [timeUp] : [])]);
    return printUpdates(session, keyboard, follow(session, client, found, position, stop)).finally(keyboard.close);
  });
  if (last && hasEnded(last.state))
    terminal.print(`${last.id} ${last.state}: ${last.reason} (${describeUsage(last.usage)})`);
  else terminal.note(`Detached${timeUp?.aborted ? ` after ${MAX_TALK_MINUTES} minutes` : ''}. ${minion.id} goes on.`);
  return 0;
}

async function printUpdates(
  { terminal: { out } }: Session,
  keyboard: Keyboard,
  updates: ReturnType<typeof follow>,
): Promise<Summary | undefined> {
  let last: Summary | undefined;
  let reported: string | undefined;
  for await (const { minion, events, trouble } of updates) {
    keyboard.writeAbove(events.map((event) => renderEvent(out, event, minion.startedAt, 'full')).join(''));
    if (trouble && trouble !== reported) keyboard.writeAbove(`${out.paint('yellow', plain(trouble))}\n`);
    [last, reported] = [minion, trouble];
    await out.drained();
  }
  return last;
}
