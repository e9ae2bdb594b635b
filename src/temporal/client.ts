import {
  type Client,
  WithStartWorkflowOperation,
  WorkflowExecutionAlreadyStartedError,
  WorkflowNotFoundError,
} from '@temporalio/client';
import { type AgentHeartbeat, withHeartbeat } from '../domain/agent/heartbeat.ts';
import { GruError } from '../domain/core/errors.ts';
import { issueName } from '../domain/core/repo.ts';
import { SCHEDULER_ID, SHARED_QUEUE, taskWorkflowId } from '../domain/minion/ids.ts';
import type { MinionState } from '../domain/minion/state.ts';
import { taskOf } from '../domain/minion/subject.ts';
import { hasEnded, holdsClaim, MEMO_KEY, type Summary, subjectName, summarize } from '../domain/minion/summary.ts';
import { queueViewSchema } from '../domain/minion/summary-schema.ts';
import { freshScheduler, QUEUE_MEMO_KEY, type QueueView } from '../domain/queue/schedule.ts';
import { oneLine } from '../domain/text/format.ts';
import type { StatusChange } from '../domain/views/timeline.ts';
import { ALLOCATE_ID, LABS_MEMO_KEY, type MinionSignals } from '../workflows/runtime/messages.ts';
import { type Chores, createChores } from './chores.ts';
import { type Endpoint, grpcCodeOf, nameEndpoint, workflowUrl } from './connection.ts';
import { heartbeatOf, statusChangesOf, summaryOf } from './decode.ts';

export interface MinionLookup {
  summary: Summary;
  /** Why its current step is being retried, if it is. */
  trouble?: string | undefined;
  /** What its agent is doing, if one is running. */
  live?: AgentHeartbeat | undefined;
}

/** The client that every front end uses. Reads use workflow memos, so they need no worker. */
export interface MinionClient {
  endpoint: Endpoint;
  chores: Chores;
  /**
   * The open Minions, oldest first. `all` adds every ended Minion, and `endedSince` those ended since that epoch time.
   */
  list(options?: { all?: boolean; endedSince?: number }): Promise<Summary[]>;
  /** The labelled issues that have no Minion yet, and any problems. Empty while no Lab is running. */
  queue(): Promise<QueueView>;
  /** The latest Minion with this workflow ID. Unlike a list, it is never out of date. */
  find(workflowId: string): Promise<MinionLookup | undefined>;
  /** Adds the agent's current activity and usage to each running Minion. */
  addHeartbeats(minions: Summary[]): Promise<Summary[]>;
  /** The Minion's status changes since its workflow last continued as new. */
  moments(minion: Summary): Promise<StatusChange[]>;
  hasOpenWork(): Promise<boolean>;
  /** Allocates the next ID number, which is at least `floor`. */
  allocateId(floor: number): Promise<number>;
  /** False if the issue has a Minion already. */
  start(state: MinionState): Promise<boolean>;
  signal<Name extends keyof MinionSignals>(minion: Summary, name: Name, ...args: MinionSignals[Name]): Promise<void>;
  link(minion: Summary): string | undefined;
}

const DEADLINE = 30_000;
const PAGE = 1000;
/** The most Minions whose heartbeats are fetched. Each one costs a call to Temporal. */
const MAX_HEARTBEATS = 50;

export function createMinionClient(client: Client, endpoint: Endpoint): MinionClient {
  async function call<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await client.withDeadline(Date.now() + DEADLINE, work);
    } catch (cause) {
      if (cause instanceof GruError || grpcCodeOf(cause) === undefined) throw cause;
      const what = `There was no answer from ${nameEndpoint(endpoint)}`;
      throw new GruError('passing', `${what}. Check that it runs and that its namespace exists, and try again.`, {
        cause,
      });
    }
  }

  const minionClient: MinionClient = {
    endpoint,
    chores: createChores(client, call),
    list: ({ all = false, endedSince } = {}) =>
      call(async () => {
        const recentlyEnded =
          endedSince && `ExecutionStatus = 'Completed' AND CloseTime > '${new Date(endedSince).toISOString()}'`;
        const statuses = all
          ? ["ExecutionStatus != 'ContinuedAsNew'"]
          : ["ExecutionStatus = 'Running'", ...(recentlyEnded ? [recentlyEnded] : [])];
        const found = new Map<string, Summary>();
        for (const status of statuses) {
          const query = `WorkflowType IN ('minion', 'task') AND ${status}`;
          for await (const info of client.workflow.list({ query, pageSize: PAGE })) {
            const summary = summaryOf(info);
            if (!summary || found.has(`${summary.id} ${summary.startedAt}`)) continue;
            if (all || recentlyEnded || !hasEnded(summary.state))
              found.set(`${summary.id} ${summary.startedAt}`, summary);
          }
        }
        return [...found.values()].sort((a, b) => a.startedAt.localeCompare(b.startedAt));
      }),

    find: (workflowId) =>
      call(async () => {
        const description = await unlessMissing(client.workflow.getHandle(workflowId).describe());
        const summary = description && summaryOf(description);
        const failure = description?.raw.pendingActivities?.find(
          ({ lastFailure }) => lastFailure?.applicationFailureInfo?.type === 'passing',
        );
        return (
          description &&
          summary && { summary, trouble: failure?.lastFailure?.message ?? undefined, live: heartbeatOf(description) }
        );
      }),

    queue: () =>
      call(async () => {
        const description = await unlessMissing(client.workflow.getHandle(SCHEDULER_ID).describe());
        const { [QUEUE_MEMO_KEY]: queue, [LABS_MEMO_KEY]: announced } = description?.memo ?? {};
        const view = queueViewSchema.safeParse({ labs: announced, ...(queue as object) }).data;
        // With no running Lab nothing updates the memo, so its queue is stale.
        const labs = view?.labs.filter(({ until }) => until > Date.now()) ?? [];
        return view && labs.length > 0 ? { ...view, labs } : { queued: [], more: 0, problems: [], labs };
      }),

    addHeartbeats(minions) {
      const running = new Set(minions.filter(({ state }) => state === 'running').slice(0, MAX_HEARTBEATS));
      return Promise.all(
        minions.map(async (minion) =>
          running.has(minion) ? withHeartbeat(minion, (await minionClient.find(minion.workflowId))?.live) : minion,
        ),
      );
    },

    moments: ({ id, workflowId }) =>
      call(async () =>
        statusChangesOf((await unlessMissing(client.workflow.getHandle(workflowId).fetchHistory())) ?? {}, id),
      ),

    hasOpenWork: () =>
      call(
        async () =>
          (
            await client.workflow.count(
              "WorkflowType IN ('minion', 'task', 'guard', 'notice', 'chore') AND ExecutionStatus = 'Running'",
            )
          ).count > 0,
      ),

    allocateId: (floor) =>
      call(() => {
        const startWorkflowOperation = new WithStartWorkflowOperation('scheduler', {
          ...schedulerStart(),
          workflowIdConflictPolicy: 'USE_EXISTING',
        });
        return client.workflow.executeUpdateWithStart(ALLOCATE_ID, {
          args: [floor],
          startWorkflowOperation,
        }) as Promise<number>;
      }),

    start: (state) =>
      call(async () => {
        const { id, repo, issue, title, workflowId } = state.assignment;
        const task = taskOf(state.assignment);
        try {
          await client.workflow.start(task ? 'task' : 'minion', {
            workflowId,
            taskQueue: SHARED_QUEUE,
            args: [state],
            memo: { [MEMO_KEY]: summarize(state) },
            staticSummary: `${id}: ${task?.kind ?? issueName(repo, issue)}`,
            staticDetails: oneLine(title, 300).replace(/[\\`*_[\]<>!#]/g, '\\$&'),
          });
          return true;
        } catch (error) {
          if (error instanceof WorkflowExecutionAlreadyStartedError) return false;
          throw error;
        }
      }),

    signal: (minion, name, ...args) =>
      call(async () => {
        const handle = client.workflow.getHandle(minion.workflowId);
        // The workflow ID comes from the issue, so it may now belong to a later Minion.
        const current = await unlessMissing(handle.describe());
        const isLive = current?.status.name === 'RUNNING' && summaryOf(current)?.id === minion.id;
        // Refuse to resume during a rebase task, because only one agent may run in a worktree.
        const rebase =
          isLive && name === 'resume' && (await minionClient.find(taskWorkflowId('rebase', minion.workflowId)));
        if (rebase && !hasEnded(rebase.summary.state)) {
          const { id } = rebase.summary;
          throw new GruError(
            'refused',
            `${id} is rebasing the branch of ${minion.id}. Wait, or \`gru abandon ${id}\`.`,
          );
        }
        const sent = isLive && (await unlessMissing(handle.signal(name as string, ...args).then(() => true)));
        if (!sent)
          throw new GruError(
            'refused',
            `${minion.id} has ended. \`gru ${holdsClaim(minion) ? `${minion.task} ${subjectName(minion)}` : minion.task.replace('chore', 'chores run')}\` starts a new Minion.`,
          );
      }),

    link: (minion) => workflowUrl(endpoint, minion.workflowId),
  };
  return minionClient;
}

export function schedulerStart(): { workflowId: string; taskQueue: string; args: [unknown]; staticSummary: string } {
  return {
    workflowId: SCHEDULER_ID,
    taskQueue: SHARED_QUEUE,
    args: [freshScheduler()],
    staticSummary: 'Hands out IDs and slots',
  };
}

export async function unlessMissing<T>(call: Promise<T>): Promise<T | undefined> {
  try {
    return await call;
  } catch (error) {
    if (error instanceof WorkflowNotFoundError) return undefined;
    throw error;
  }
}
