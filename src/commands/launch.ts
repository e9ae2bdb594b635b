import { subjectName } from '../domain/summary.ts';
import { type Session, working } from '../front/session.ts';
import { type StartRequest, startMinion } from '../front/start.ts';
import type { Startable } from '../github/startable.ts';
import { describeEndpoint } from '../temporal/connection.ts';

/** Starts a Minion and follows it, unless told to detach. */
export function launch(
  session: Session,
  startable: Startable,
  request: StartRequest,
  flags: { detach?: boolean },
): Promise<number> {
  const { terminal } = session;
  return working(session, async (gru) => {
    const { minion, resumed } = await startMinion(session, gru, startable, request);
    const link = gru.link(minion);
    terminal.note(describeEndpoint(gru.endpoint));
    terminal.note(`Minion ${minion.id} ${resumed ? 'goes on with' : 'takes'} ${subjectName(minion)}: ${minion.title}`);
    if (flags.detach) {
      terminal.print(link ? `${minion.id} ${link}` : minion.id);
      return 0;
    }
    if (link) terminal.note(link);
    const { accompany, logPosition } = await import('./accompany.ts');
    return accompany(session, gru, minion, resumed ? await logPosition(session, minion) : { offset: 0, seq: -1 });
  });
}
