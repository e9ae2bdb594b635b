import type { Summary } from '../../../domain/minion/summary.ts';
import { type Session, withLab } from '../../../operations/session.ts';
import { startTask, type TaskRequest } from '../../../operations/tasks.ts';
import { checkSandbox } from './check-sandbox.ts';
import { followToEnd } from './follow-to-end.ts';

/** Starts a task and follows it. `isDone` is false, with code 0, if the user detached. */
export async function runTask(session: Session, request: TaskRequest): Promise<{ code: number; isDone: boolean }> {
  await checkSandbox(session, request.origin);
  return withLab(session, async (client) => {
    const task: Summary = await startTask(session, client, request);
    session.terminal.note(`Minion ${task.id} takes the ${task.task}: ${task.title}`);
    const code = await followToEnd(session, client, task, { offset: 0, seq: -1 });
    const last = (await client.find(task.workflowId))?.summary;
    return { code, isDone: last?.id === task.id && last.state === 'done' };
  });
}
