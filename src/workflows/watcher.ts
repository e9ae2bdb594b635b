import {
  ActivityCancellationType,
  CancellationScope,
  condition,
  continueAsNew,
  isCancellation,
  sleep,
  workflowInfo,
} from '@temporalio/workflow';
import type { Wake } from '../activities/watch.ts';
import type { Repo } from '../domain/repo.ts';
import { plural } from '../domain/text.ts';
import type { Subscription } from '../domain/watch.ts';
import { anywhere } from './activities.ts';
import { faultOf } from './faults.ts';
import type { WatcherSignals } from './messages.ts';
import { handleSignals, tell } from './signals.ts';

/** Above this many, new subscriptions are gathered for a moment, because each restart of the poll sends them all. */
const CROWD = 30;

/** One for each repository. Notices changes on GitHub for all of its Minions at once, and signals those concerned. */
export async function watcher(repo: Repo, carried: Subscription[] = []): Promise<void> {
  const subscriptions = new Map(carried.map((subscription) => [subscription.workflowId, subscription]));
  let outdated = false;
  handleSignals<WatcherSignals>({
    subscribe(subscription) {
      if (subscription.since < (subscriptions.get(subscription.workflowId)?.since ?? 0)) return;
      subscriptions.set(subscription.workflowId, subscription);
      outdated = true;
    },
    unsubscribe(workflowId) {
      subscriptions.delete(workflowId);
      outdated ||= subscriptions.size === 0;
    },
  });

  while (await condition(() => subscriptions.size > 0, '10m')) {
    if (workflowInfo().continueAsNewSuggested) await continueAsNew<typeof watcher>(repo, [...subscriptions.values()]);
    outdated = false;
    const changed = await watch(repo, [...subscriptions.values()], () => outdated);
    await Promise.all(
      changed.map(({ workflowId, since }) => {
        // A subscription is for one signal: the Minion looks, and subscribes again with what it saw.
        if (subscriptions.get(workflowId)?.since !== since) return undefined;
        subscriptions.delete(workflowId);
        return tell(workflowId, 'changed');
      }),
    );
  }
}

/** Polls until something has changed or the list is out of date. */
async function watch(repo: Repo, subscriptions: Subscription[], isOutdated: () => boolean): Promise<Wake[]> {
  const poller = anywhere(`Watch for ${plural(subscriptions.length, 'Minion')}`, {
    heartbeatTimeout: '20s',
    cancellationType: ActivityCancellationType.TRY_CANCEL,
    retry: { initialInterval: '1s', maximumInterval: '10s' },
  });
  const scope = new CancellationScope();
  const restart = async (): Promise<Wake[]> => {
    await condition(isOutdated);
    if (subscriptions.length > CROWD) await sleep(Math.min(subscriptions.length * 10, 5000));
    return [];
  };
  try {
    return await scope.run(() => Promise.race([poller.watchRepo(repo, subscriptions), restart()]));
  } catch (error) {
    const fault = faultOf(error);
    if (!fault || isCancellation(error)) throw error;
    await sleep(fault.kind === 'limited' ? Math.max(fault.until - Date.now(), 1000) : '30s');
    // Each Minion then meets the refusal itself, and says so in its own status.
    return fault.kind === 'limited' ? [] : subscriptions;
  } finally {
    scope.cancel();
  }
}
