import { join } from 'node:path';
import { revokeLeases } from '../agents/leases.ts';
import { hasEnded } from '../domain/summary.ts';
import { checkoutOf } from '../front/records.ts';
import type { Session } from '../front/session.ts';
import { awaitEffect } from '../front/steer.ts';
import { order } from './order.ts';

export async function run(session: Session, name: string | undefined, { force }: { force?: boolean }): Promise<number> {
  const { paths } = session;
  const { id, state, reason } = await order(
    session,
    name,
    async (gru, minion) => {
      await gru.signal(minion, 'pause');
      if (force) await revokeLeases(join(paths.state, 'agents'), checkoutOf(paths, minion), 0);
    },
    (gru, minion) => awaitEffect(gru, minion, (now) => now.state === 'paused'),
  );
  session.terminal.print(
    hasEnded(state)
      ? `${id} had just ended: ${reason}`
      : `${id} is paused, with its work kept. \`gru resume ${id}\` goes on.`,
  );
  return 0;
}
