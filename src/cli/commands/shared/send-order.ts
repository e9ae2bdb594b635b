import type { Summary } from '../../../domain/minion/summary.ts';
import { findMinion } from '../../../operations/lookup.ts';
import { type Session, withLab, withReadClient } from '../../../operations/session.ts';
import type { MinionClient } from '../../../temporal/client.ts';

/**
 * Gives a Minion an order, and then makes sure that there is a Lab to carry it out. In that sequence, so that a Lab
 * that starts now does not first set an agent to work that is about to be stopped.
 */
export async function sendOrder<T>(
  session: Session,
  name: string | undefined,
  send: (gru: MinionClient, minion: Summary) => Promise<void>,
  then: (gru: MinionClient, minion: Summary) => Promise<T>,
): Promise<T> {
  const minion = await withReadClient(session, async (gru) => {
    const found = await findMinion(session, gru, name);
    await (gru ? send(gru, found) : withLab(session, (started) => send(started, found)));
    return found;
  });
  return withLab(session, (gru) => then(gru, minion));
}
