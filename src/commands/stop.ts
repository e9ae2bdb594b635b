import { hasEnded } from '../domain/summary.ts';
import type { Session } from '../front/session.ts';
import { awaitEffect } from '../front/steer.ts';
import { order } from './order.ts';

export async function run(session: Session, name: string | undefined): Promise<number> {
  const { id, state, reason } = await order(
    session,
    name,
    (gru, minion) => gru.signal(minion, 'pause'),
    (gru, minion) => awaitEffect(gru, minion, (now) => now.state === 'paused'),
  );
  session.terminal.print(
    hasEnded(state)
      ? `${id} had just ended: ${reason}`
      : `${id} is paused, with its work kept. \`gru resume ${id}\` goes on.`,
  );
  return 0;
}
