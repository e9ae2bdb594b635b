import {
  ActivityCancellationType,
  CancellationScope,
  condition,
  continueAsNew,
  defineQuery,
  isCancellation,
  setHandler,
  sleep,
} from '@temporalio/workflow';
import type { PollRequest, PollResult } from '../activities/queue/watch.ts';
import { clockTime } from '../domain/agent/runs.ts';
import { digest } from '../domain/core/digest.ts';
import { fullName, type Repo, repoKey } from '../domain/core/repo.ts';
import { SCHEDULER_ID } from '../domain/minion/ids.ts';
import type { RepoReport } from '../domain/queue/schedule.ts';
import { type Hint, isAffectedBy } from '../domain/queue/watch.ts';
import { plural } from '../domain/text/format.ts';
import { onSharedQueue } from './runtime/activities.ts';
import { faultOf } from './runtime/faults.ts';
import { isHistoryLong } from './runtime/history.ts';
import { STATUS_QUERY, type WatcherSignals, type WatcherStatus } from './runtime/messages.ts';
import { handleSignals, signal } from './runtime/signals.ts';

/** Above this many subscriptions, batch new ones briefly, because each restart of the poll sends the whole list. */
const BATCH_ABOVE = 30;
/** Also read slash commands from this long before the watcher started. This allows for clock skew too. */
const COMMAND_LOOKBACK = 60_000;
/** How long webhook hints are kept. It is longer than a Minion takes to read GitHub and subscribe. */
const HINTS_KEPT = 60_000;

/** State that the watcher passes on when it continues as new. `heard` is its cursor in the comments. */
interface Carried extends Pick<PollRequest, 'heard'> {
  /** The workflow IDs of the repository's Minions, including those that have no subscription at the moment. */
  members: string[];
}

/**
 * One runs for each repository. It polls GitHub for all of the repository's Minions at once, and signals those that a
 * change affects. It also runs slash commands and, while pickup is on, reports labelled issues to the scheduler.
 */
export async function watcher(
  repo: Repo,
  carried: Omit<PollRequest, 'repo' | 'heard'> & Partial<Carried> = { subscriptions: [] },
): Promise<void> {
  const subscriptions = new Map(carried.subscriptions.map((subscription) => [subscription.workflowId, subscription]));
  const members = new Set(carried.members);
  let { pickup, reported, heard = { since: Date.now() - COMMAND_LOOKBACK, after: 0 } } = carried;
  let hints: { hint: Hint; at: number }[] = [];
  let outdated = false;
  let pendingSignals = 0;
  const request = (): PollRequest => ({ repo, subscriptions: [...subscriptions.values()], pickup, reported, heard });

  /** Each subscription gets one signal. The Minion then reads GitHub, and subscribes again with what it saw. */
  async function wake(wakes: PollResult['wakes']): Promise<void> {
    const due = wakes.filter(({ workflowId, since }) => subscriptions.get(workflowId)?.since === since);
    for (const { workflowId } of due) subscriptions.delete(workflowId);
    pendingSignals += due.length;
    await Promise.all(
      due.map(async ({ workflowId }) => (await signal(workflowId, 'changed')) || members.delete(workflowId)),
    ).finally(() => {
      pendingSignals -= due.length;
    });
  }

  async function report(repoReport: RepoReport): Promise<void> {
    if (digest(repoReport) === (reported ?? digest({}))) return;
    reported = digest(repoReport);
    await signal(SCHEDULER_ID, 'reportRepo', repoKey(repo), repoReport);
  }

  setHandler(defineQuery<WatcherStatus>(STATUS_QUERY), () => ({
    members: [...members],
    picksUp: pickup !== undefined,
  }));
  handleSignals<WatcherSignals>({
    subscribe(subscription) {
      if (subscription.since < (subscriptions.get(subscription.workflowId)?.since ?? 0)) return;
      subscriptions.set(subscription.workflowId, subscription);
      members.add(subscription.workflowId);
      outdated = true;
      // A webhook that arrived while the Minion was reading GitHub may report a change that it missed.
      if (hints.some(({ hint, at }) => at >= subscription.since && isAffectedBy(subscription, hint)))
        void wake([subscription]);
    },
    attend(workflowId) {
      members.add(workflowId);
    },
    unsubscribe(workflowId) {
      subscriptions.delete(workflowId);
      members.delete(workflowId);
      outdated ||= subscriptions.size === 0;
    },
    pickup(order) {
      pickup = order ?? undefined;
      // The scheduler drops the last report with each new order, so send it again.
      reported = undefined;
      outdated = true;
    },
    nudge(hint) {
      hints = [...hints.filter(({ at }) => at > Date.now() - HINTS_KEPT), { hint, at: Date.now() }];
      outdated ||= (pickup !== undefined || members.size > subscriptions.size) && hint.numbers.length > 0;
      void wake([...subscriptions.values()].filter((subscription) => isAffectedBy(subscription, hint)));
    },
  });

  const hasWork = (): boolean => subscriptions.size > 0 || members.size > 0 || pickup !== undefined;
  while (await condition(hasWork, '10m')) {
    if (isHistoryLong()) {
      // Wait for pending signals: Temporal drops them when the sender ends, and their subscriptions are already
      // removed.
      await condition(() => pendingSignals === 0);
      await continueAsNew<typeof watcher>(repo, { ...request(), members: [...members] });
    }
    outdated = false;
    try {
      const result = await watch(request(), () => outdated);
      heard = result.heard ?? heard;
      await Promise.all([wake(result.wakes), result.report && report(result.report)]);
      const unsubscribed = result.isShiftOver
        ? [...members].filter((workflowId) => !subscriptions.has(workflowId))
        : [];
      if (unsubscribed.length > 0)
        for (const ended of await onSharedQueue('Find Minions that were terminated').findEnded(unsubscribed))
          members.delete(ended);
    } catch (error) {
      const fault = faultOf(error);
      if (!fault || fault.kind === 'unserved' || isCancellation(error)) throw error;
      const limited = fault.kind === 'limited';
      await report({
        problem: limited
          ? `${fault.message}; everything waits until ${clockTime(fault.until)}.`
          : `${fullName(repo)}: ${fault.message}.`,
      });
      // Wake every Minion, so that each one gets the refusal itself and shows it in its own status.
      if (!limited) await wake([...subscriptions.values()]);
      await sleep(limited ? Math.max(fault.until - Date.now(), 1000) : '30s');
    }
    if (!hasWork()) await report({});
  }
}

/** Polls until something has changed or the request is out of date. */
async function watch(request: PollRequest, isOutdated: () => boolean): Promise<PollResult> {
  const { length } = request.subscriptions;
  const poller = onSharedQueue(
    `Watch for ${plural(length, 'Minion')}${request.pickup ? ' and for labelled issues' : ''}`,
    {
      heartbeatTimeout: '20s',
      cancellationType: ActivityCancellationType.TRY_CANCEL,
      retry: { initialInterval: '1s', maximumInterval: '10s' },
    },
  );
  const scope = new CancellationScope();
  const restart = async (): Promise<PollResult> => {
    await condition(isOutdated);
    if (length > BATCH_ABOVE) await sleep(Math.min(length * 10, 5000));
    return { wakes: [] };
  };
  try {
    return await scope.run(() => Promise.race([poller.watchRepo(request), restart()]));
  } finally {
    scope.cancel();
  }
}
