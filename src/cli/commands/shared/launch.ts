import { subjectName } from '../../../domain/minion/summary.ts';
import { type Session, withLab } from '../../../operations/session.ts';
import { type StartRequest, startMinion } from '../../../operations/start.ts';
import type { Startable } from '../../../operations/startable.ts';
import { describeEndpoint } from '../../../temporal/connection.ts';

/** Starts a Minion and follows it, unless told to detach. */
export function launch(
  session: Session,
  startable: Startable,
  request: StartRequest,
  flags: { detach?: boolean },
): Promise<number> {
  const { terminal } = session;
  return withLab(session, async (client) => {
    const { minion, resumed } = await startMinion(session, client, startable, request);
    const link = client.link(minion);
    terminal.note(describeEndpoint(client.endpoint));
    terminal.note(`Minion ${minion.id} ${resumed ? 'goes on with' : 'takes'} ${subjectName(minion)}: ${minion.title}`);
    if (flags.detach) {
      terminal.print(link ? `${minion.id} ${link}` : minion.id);
      return 0;
    }
    if (link) terminal.note(link);
    const { followToEnd, logPosition } = await import('./follow-to-end.ts');
    return followToEnd(session, client, minion, resumed ? await logPosition(session, minion) : { offset: 0, seq: -1 });
  });
}
