import type { Summary } from '../domain/summary.ts';
import { findMinion } from '../front/lookup.ts';
import { reading, type Session, working } from '../front/session.ts';
import type { Gru } from '../temporal/client.ts';

/**
 * Gives a Minion an order, and then makes sure that there is a Lab to carry it out. In that sequence, so that a Lab
 * that starts now does not first set an agent to work that is about to be stopped.
 */
export async function order<T>(
  session: Session,
  name: string | undefined,
  send: (gru: Gru, minion: Summary) => Promise<void>,
  then: (gru: Gru, minion: Summary) => Promise<T>,
): Promise<T> {
  const minion = await reading(session, async (gru) => {
    const found = await findMinion(session, gru, name);
    await (gru ? send(gru, found) : working(session, (started) => send(started, found)));
    return found;
  });
  return working(session, (gru) => then(gru, minion));
}
