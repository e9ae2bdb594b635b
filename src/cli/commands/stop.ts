import { join } from 'node:path';
import { revokeLeases } from '../../agents/run/leases.ts';
import { hasEnded } from '../../domain/minion/summary.ts';
import { checkoutOf } from '../../home/records.ts';
import type { Session } from '../../operations/session.ts';
import { awaitEffect } from '../../operations/steer.ts';
import { sendOrder } from './shared/send-order.ts';

export async function run(session: Session, name: string | undefined, { force }: { force?: boolean }): Promise<number> {
  const { paths } = session;
  const { id, state, reason } = await sendOrder(
    session,
    name,
    async (client, minion) => {
      await client.signal(minion, 'pause');
      if (force) await revokeLeases(join(paths.state, 'agents'), checkoutOf(paths, minion), 0);
    },
    (client, minion) => awaitEffect(client, minion, (now) => now.state === 'paused'),
  );
  session.terminal.print(
    hasEnded(state)
      ? `${id} had just ended: ${reason}`
      : `${id} is paused, with its work kept. \`gru resume ${id}\` goes on.`,
  );
  return 0;
}
