import { type Client, WorkflowExecutionAlreadyStartedError } from '@temporalio/client';
import type { WorkflowClient } from '../activities/context/dependencies.ts';
import { GruError } from '../domain/core/errors.ts';
import { fullName, type Repo, repoKey } from '../domain/core/repo.ts';
import {
  landingWorkflowId,
  minionWorkflowId,
  SCHEDULER_ID,
  SHARED_QUEUE,
  watcherWorkflowId,
} from '../domain/minion/ids.ts';
import { hasEnded, holdsClaim, type Summary } from '../domain/minion/summary.ts';
import type { Notice } from '../domain/posts/notices.ts';
import { freshScheduler, type SchedulerState } from '../domain/queue/schedule.ts';
import type { Hint } from '../domain/queue/watch.ts';
import {
  type LandingSignals,
  type SchedulerSignals,
  STATUS_QUERY,
  type WatcherSignals,
  type WatcherStatus,
} from '../workflows/runtime/messages.ts';
import { type MinionClient, schedulerStart, unlessMissing } from './client.ts';

export interface LabWorkflowClient extends WorkflowClient {
  announceLab(...args: SchedulerSignals['announceLab']): Promise<void>;
  /** Does nothing if this notice was already sent to the target. */
  notify(target: string, notice: Notice): Promise<void>;
  /** Does nothing if the repository has no watcher, since then nobody waits for it. */
  nudge(repo: Repo, hint: Hint): Promise<void>;
  /** Undefined if the repository has no watcher. */
  watcherStatus(repo: Repo): Promise<WatcherStatus | undefined>;
}

const DEADLINE = 10_000;

/**
 * The client that a Lab and its activities use to reach the scheduler and the watchers. The first signal to one of
 * those workflows starts it.
 */
export function createWorkflowClient(client: Client, minions: MinionClient): LabWorkflowClient {
  async function call<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await client.withDeadline(Date.now() + DEADLINE, work);
    } catch (cause) {
      throw new GruError('passing', 'Temporal did not answer.', { cause });
    }
  }

  async function signalScheduler<Name extends keyof SchedulerSignals>(
    signal: Name,
    ...signalArgs: SchedulerSignals[Name]
  ): Promise<void> {
    await call(() =>
      client.workflow.signalWithStart<(state: unknown) => Promise<void>, unknown[]>('scheduler', {
        ...schedulerStart(),
        signal,
        signalArgs,
      }),
    );
  }

  async function signalWatcher<Name extends keyof WatcherSignals>(
    repo: Repo,
    signal: Name,
    ...signalArgs: WatcherSignals[Name]
  ): Promise<void> {
    const start = {
      workflowId: watcherWorkflowId(repo),
      taskQueue: SHARED_QUEUE,
      staticSummary: `Watches ${fullName(repo)}`,
    };
    await call(() =>
      client.workflow.signalWithStart<(repo: Repo) => Promise<void>, unknown[]>('watcher', {
        ...start,
        args: [repo],
        signal,
        signalArgs,
      }),
    );
  }

  /** Starts a workflow unless one with this ID has been started before, even if that one has ended. */
  function startOnce(type: string, key: string, staticSummary: string, ...args: unknown[]): Promise<void> {
    const options = {
      workflowId: `gru/${type}/${key}`,
      workflowIdReusePolicy: 'REJECT_DUPLICATE',
      taskQueue: SHARED_QUEUE,
    } as const;
    return call(async () => {
      await client.workflow.start(type, { ...options, staticSummary, args }).catch((error: unknown) => {
        if (!(error instanceof WorkflowExecutionAlreadyStartedError)) throw error;
      });
    });
  }

  return {
    subscribe: (repo, subscription) => signalWatcher(repo, 'subscribe', subscription),
    directWatcher: (repo, order) => signalWatcher(repo, 'pickup', order ?? null),
    nudge: (repo, hint) =>
      call(() => unlessMissing(client.workflow.getHandle(watcherWorkflowId(repo)).signal('nudge', hint))),
    watcherStatus: (repo) =>
      call(async () => {
        const handle = client.workflow.getHandle(watcherWorkflowId(repo));
        const isRunning = (await unlessMissing(handle.describe()))?.status.name === 'RUNNING';
        return isRunning ? handle.query<WatcherStatus>(STATUS_QUERY) : undefined;
      }),
    notify: (target, notice) =>
      startOnce('notice', `${target}/${notice.id}`, `${notice.minion.id} ${notice.event}`, target, notice),
    guard: (merged) => {
      const { repo, pr, base } = merged.minion;
      return startOnce('guard', `${repoKey(repo)}#${pr}`, `Watches ${base} after #${pr}`, merged);
    },
    async reportToLanding(minion, report) {
      const { repo, repoId, base } = minion;
      await call(() =>
        client.workflow.signalWithStart<(minion: unknown) => Promise<void>, unknown[]>('landing', {
          workflowId: landingWorkflowId(repo, repoId, base),
          taskQueue: SHARED_QUEUE,
          staticSummary: `Lands pull requests on ${base} of ${fullName(repo)}`,
          args: [minion],
          signal: 'report' satisfies keyof LandingSignals,
          signalArgs: [report, minion],
        }),
      );
    },
    leaveLanding: ({ repo, repoId, base }, departure) =>
      call(() => {
        const queue = client.workflow.getHandle(landingWorkflowId(repo, repoId, base));
        return unlessMissing(queue.signal('depart' satisfies keyof LandingSignals, departure));
      }),
    attend: (repo, workflowId) => signalWatcher(repo, 'attend', workflowId),
    liveMinions: () => minions.list(),
    async minionOn(repo, number) {
      const current = async (workflowId: string | undefined): Promise<Summary | undefined> => {
        const found = workflowId ? (await minions.find(workflowId))?.summary : undefined;
        return found && !hasEnded(found.state) ? found : undefined;
      };
      const opened = (minion: Summary): boolean =>
        holdsClaim(minion) && minion.pr === number && repoKey(minion.origin) === repoKey(repo);
      return (
        (await current(minionWorkflowId(repo, number))) ?? current((await minions.list()).find(opened)?.workflowId)
      );
    },
    signal: (minion, name) => minions.signal(minion, name),
    allocateId: minions.allocateId,
    async startMinion(state) {
      const { id, workflowId } = state.assignment;
      // An earlier attempt of this activity may have started the Minion.
      return (await minions.start(state)) || (await minions.find(workflowId))?.summary.id === id;
    },
    requestPermit: (request) => signalScheduler('requestPermit', request),
    announceLab: (...args) => signalScheduler('announceLab', ...args),
    schedulerState: () =>
      call(
        async () =>
          (await unlessMissing(client.workflow.getHandle(SCHEDULER_ID).query<SchedulerState>(STATUS_QUERY))) ??
          freshScheduler(),
      ),
    isRunning: (workflowId) =>
      call(
        async () => (await unlessMissing(client.workflow.getHandle(workflowId).describe()))?.status.name === 'RUNNING',
      ),
  };
}

/** A unique ID for this Temporal namespace. It changes if the database is deleted and created again. */
export async function readNamespaceId(client: Client): Promise<string> {
  const { namespaceInfo } = await client.workflowService.describeNamespace({ namespace: client.options.namespace });
  return namespaceInfo?.id || client.options.namespace;
}
