import type { Summary } from '../../../domain/minion/summary.ts';
import { findMinion } from '../../../operations/lookup.ts';
import { type Session, withLab, withReadClient } from '../../../operations/session.ts';
import type { MinionClient } from '../../../temporal/client.ts';

/**
 * Sends an order to a Minion, and then makes sure that a Lab is running to carry it out. The order goes first, so that
 * a new Lab does not start an agent that is about to be stopped.
 */
export async function sendOrder<T>(
  session: Session,
  name: string | undefined,
  send: (client: MinionClient, minion: Summary) => Promise<void>,
  then: (client: MinionClient, minion: Summary) => Promise<T>,
): Promise<T> {
  const minion = await withReadClient(session, async (client) => {
    const found = await findMinion(session, client, name);
    await (client ? send(client, found) : withLab(session, (started) => send(started, found)));
    return found;
  });
  return withLab(session, (client) => then(client, minion));
}
