import type { Session } from '../front/session.ts';
import { giveOrder } from '../front/steer.ts';
import { order } from './order.ts';

export async function run(session: Session, name: string | undefined): Promise<number> {
  const { id, reason } = await order(
    session,
    name,
    async () => {},
    (gru, minion) => giveOrder(gru, minion, 'approve'),
  );
  session.terminal.print(`${id} has its go-ahead: ${reason}`);
  return 0;
}
