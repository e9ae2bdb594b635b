import { ActivityCancellationType, CancellationScope, condition } from '@temporalio/workflow';
import { labActivities } from '../runtime/activities.ts';
import type { Minion } from './runtime.ts';

/**
 * Forwards operator messages that arrive while `work` runs. A message that the agent does not get stays in the inbox.
 */
export async function withMessageForwarding<T>({ state }: Minion, run: string, work: () => Promise<T>): Promise<T> {
  const lab = labActivities(state.lab ?? '', 'Pass a message on', {
    cancellationType: ActivityCancellationType.TRY_CANCEL,
  });
  const mark = (): string => `${state.inbox.length} ${state.inbox.at(-1)}`;
  const scope = new CancellationScope();
  scope
    .run(async () => {
      for (let passed = mark(); ; await lab.passOn(state.assignment, run, state.inbox)) {
        await condition(() => mark() !== passed);
        passed = mark();
      }
    })
    .catch(() => {});
  try {
    return await work();
  } finally {
    scope.cancel();
  }
}
