import type { Session } from '../../operations/session.ts';
import { awaitEffect } from '../../operations/steer.ts';
import { sendOrder } from './shared/send-order.ts';

export async function run(session: Session, name: string | undefined): Promise<number> {
  const { id, state, reason, pr } = await sendOrder(
    session,
    name,
    (client, minion) => client.signal(minion, 'abandon'),
    (client, minion) => awaitEffect(client, minion, () => false),
  );
  const kept = pr ? `Its commits, its worktree and #${pr} are kept.` : 'Whatever it has written is kept.';
  session.terminal.print(state === 'abandoned' ? `${id} is abandoned. ${kept}` : `${id} had just ended: ${reason}`);
  return 0;
}
