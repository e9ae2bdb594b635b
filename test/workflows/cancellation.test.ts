import { ApplicationFailure, cancellationSignal } from '@temporalio/activity';
import { Client, Connection } from '@temporalio/client';
import { NativeConnection } from '@temporalio/worker';
import { expect, it, onTestFinished } from 'vitest';
import { startDevServer } from '../tools/temporal.ts';
import { type Activities, historyOf, PATIENTLY, withLab } from './harness.ts';
import { openPull } from './open-pull.ts';

it('pauses, and goes on when resumed, though the step that it stopped timed out or failed instead', async () => {
  const { address, stop } = await startDevServer();
  onTestFinished(stop);
  const [native, connection] = await Promise.all([
    NativeConnection.connect({ address }),
    Connection.connect({ address }),
  ]);
  onTestFinished(async () => void (await Promise.all([native.close(), connection.close()])));
  const pull = openPull(new Client({ connection }));
  const { handle } = pull;

  // Without heartbeats the activity never learns that it is cancelled, like one whose Lab has died.
  let fail: (() => void) | undefined;
  const hanging = () =>
    new Promise<never>((_, reject) => {
      fail = () => reject(ApplicationFailure.retryable('GitHub is down.', 'passing'));
      cancellationSignal().addEventListener('abort', fail);
    });
  let look = hanging as NonNullable<Activities['look']>;
  const activities: Activities = { ...pull.activities, attend: async () => {}, look: (input) => look(input) };
  const cancellations = async () =>
    (await historyOf(handle)).filter((event) => event.activityTaskCancelRequestedEventAttributes).length;

  await withLab(native, activities, async () => {
    await pull.start();
    for (const [turn, ends] of ['in a failure', 'in silence'].entries()) {
      await expect.poll(() => fail, PATIENTLY).toBeDefined();
      await handle.signal('pause');
      await expect.poll(cancellations, PATIENTLY).toBeGreaterThan(turn);
      if (ends === 'in a failure') fail?.();
      await expect.poll(pull.status, PATIENTLY).toMatchObject({ state: 'paused' });
      fail?.();
      fail = undefined;
      if (ends === 'in silence') look = pull.activities.look as typeof look;
      await handle.signal('resume');
    }
    await expect.poll(pull.status, PATIENTLY).toMatchObject({ state: 'waiting', phase: 'ready' });
    await handle.terminate();
  });
});
