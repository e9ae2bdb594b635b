import type { Session } from '../../operations/session.ts';
import { giveOrder } from '../../operations/steer.ts';
import { sendOrder } from './shared/send-order.ts';

export async function run(session: Session, name: string | undefined): Promise<number> {
  const { id, reason } = await sendOrder(
    session,
    name,
    async () => {},
    (client, minion) => giveOrder(client, minion, 'approve'),
  );
  session.terminal.print(`${id} has its go-ahead: ${reason}`);
  return 0;
}
