import type { Summary } from '../domain/summary.ts';
import { type Session, working } from '../front/session.ts';
import { startTask, type TaskRequest } from '../front/tasks.ts';
import { accompany } from './accompany.ts';
import { checkSandbox } from './check-sandbox.ts';

/** Starts a task and follows it. `isDone` is false, with code 0, if the user detached. */
export async function runTask(session: Session, request: TaskRequest): Promise<{ code: number; isDone: boolean }> {
  await checkSandbox(session, request.origin);
  return working(session, async (gru) => {
    const task: Summary = await startTask(session, gru, request);
    session.terminal.note(`Minion ${task.id} takes the ${task.task}: ${task.title}`);
    const code = await accompany(session, gru, task, { offset: 0, seq: -1 });
    const last = (await gru.find(task.workflowId))?.summary;
    return { code, isDone: last?.id === task.id && last.state === 'done' };
  });
}
