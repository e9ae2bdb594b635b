import {
  CancellationScope,
  condition,
  continueAsNew,
  defineQuery,
  setCurrentDetails,
  setHandler,
  sleep,
} from '@temporalio/workflow';
import { type Action, advance, afterBaseCheck } from '../domain/landing/advance.ts';
import { afterBuild, afterTest } from '../domain/landing/batch.ts';
import { afterDeparture, afterReport, emptyQueue, type LandingState, without } from '../domain/landing/state.ts';
import { afterTelling } from '../domain/landing/turns.ts';
import type { Assignment } from '../domain/minion/state.ts';
import { listOf } from '../domain/text/format.ts';
import { onSharedQueue } from './runtime/activities.ts';
import { faultOf } from './runtime/faults.ts';
import { isHistoryLong } from './runtime/history.ts';
import { type LandingSignals, STATUS_QUERY } from './runtime/messages.ts';
import { handleSignals, signal } from './runtime/signals.ts';

interface Queue {
  /** The member that reported last. Activities use it to find the repository and its settings. */
  minion: Assignment;
  state: LandingState;
}

/** The landing queue of one base branch. The first Minion that has to wait starts it, and it ends when it is empty. */
export async function landing(minion: Assignment, state: LandingState = emptyQueue()): Promise<void> {
  const queue: Queue = { minion, state };
  let isSignalled = false;
  let isCancelled = false;
  setHandler(defineQuery(STATUS_QUERY), () => queue.state);
  handleSignals<LandingSignals>(
    {
      report(report, from) {
        queue.minion = from;
        queue.state = afterReport(queue.state, report, Date.now());
      },
      depart(departure) {
        queue.state = afterDeparture(queue.state, departure);
      },
    },
    () => {
      isSignalled = true;
    },
  );
  CancellationScope.current().cancelRequested.catch(() => {
    isCancelled = true;
  });

  await CancellationScope.nonCancellable(async () => {
    while (!isCancelled) {
      if (isHistoryLong()) await continueAsNew<typeof landing>(queue.minion, queue.state);
      isSignalled = false;
      const { state: next, action } = advance(queue.state, Date.now());
      queue.state = next;
      setCurrentDetails(
        `Waiting to land: ${listOf(
          next.members.map(({ pr }) => `#${pr}`),
          20,
        )}`,
      );
      if (action.do === 'end') return;
      if (action.do === 'wait')
        await condition(() => isSignalled || isCancelled, Math.max(action.until - Date.now(), 1));
      else await perform(queue, action);
    }
    // The members join a new queue when they report next.
    const { batch } = queue.state;
    if (batch) await perform(queue, { do: 'close', batch: { ...batch, ending: 'changed' } });
  });
}

/** Signals change `queue.state` while an activity runs, so each result is applied to the state as it is afterwards. */
async function perform(queue: Queue, action: Exclude<Action, { do: 'wait' | 'end' }>): Promise<void> {
  // The queue outlives that member and its claim.
  const minion = { ...queue.minion, claim: undefined };
  switch (action.do) {
    case 'tell':
      queue.state = afterTelling(queue.state, action.turns, Date.now());
      await Promise.all(
        action.turns.map(async ({ workflowId, turn }) => {
          if (!(await signal(workflowId, 'turn', turn))) queue.state = without(queue.state, workflowId);
        }),
      );
      return;
    case 'build': {
      const summary = `Combine ${listOf(
        action.batch.members.map(({ pr }) => `#${pr}`),
        4,
      )}`;
      const built = await unlessRefused(() => onSharedQueue(summary).buildBatch(minion, action.batch));
      queue.state = afterBuild(queue.state, built ?? { included: [] }, Date.now());
      return;
    }
    case 'test': {
      const result = await unlessRefused(() =>
        onSharedQueue('Read CI on the batch').testBatch(minion, action.batch, Date.now()),
      );
      queue.state = afterTest(queue.state, result ?? 'untestable', Date.now());
      return;
    }
    case 'close':
      await unlessRefused(() => onSharedQueue('Close the batch').closeBatch(minion, action.batch));
      queue.state = { ...queue.state, batch: undefined };
      return;
    case 'check-base': {
      const { watch, mayRepair } = action;
      const result = await unlessRefused(() =>
        onSharedQueue(`Read CI on ${minion.base}`).checkBase(minion, watch, mayRepair, Date.now()),
      );
      queue.state = afterBaseCheck(queue.state, mayRepair, result ?? { is: 'pending' }, Date.now());
      return;
    }
  }
}

/** Waits out a rate limit. Returns undefined if the forge or git refuses. */
async function unlessRefused<T>(call: () => Promise<T>): Promise<T | undefined> {
  for (;;) {
    try {
      return await call();
    } catch (error) {
      const fault = faultOf(error);
      if (!fault) throw error;
      if (fault.kind !== 'limited') return undefined;
      await sleep(Math.max(fault.until - Date.now(), 1000), { summary: 'Wait for the rate limit' });
    }
  }
}
