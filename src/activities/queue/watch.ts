import { setTimeout as sleep } from 'node:timers/promises';
import { cancellationSignal } from '@temporalio/activity';
import { Mutex } from 'async-mutex';
import { hostFor } from '../../config/hosts.ts';
import { configFor } from '../../config/repos.ts';
import type { Config } from '../../config/schema.ts';
import { digest } from '../../domain/core/digest.ts';
import { GruError } from '../../domain/core/errors.ts';
import { type Repo, repoKey } from '../../domain/core/repo.ts';
import type { PickupOrder } from '../../domain/queue/candidates.ts';
import type { RepoReport } from '../../domain/queue/schedule.ts';
import { pollDelay, type Subscription } from '../../domain/queue/watch.ts';
import type { CommentCursor } from '../../tracker/types.ts';
import type { Dependencies } from '../context/dependencies.ts';
import type { ClaimStateDependencies } from '../issue/claim-ownership.ts';
import { type CandidateFinder, createCandidateFinder } from './candidate-finder.ts';
import { runSlashCommands } from './slash-commands.ts';
import type { StartDependencies } from './start-task-or-adoption.ts';

export interface PollRequest {
  repo: Repo;
  subscriptions: Subscription[];
  pickup?: PickupOrder;
  /** The digest of the last report that the scheduler received. */
  reported?: string;
  heard: CommentCursor;
}

export interface PollResult {
  wakes: Pick<Subscription, 'workflowId' | 'since'>[];
  /** Set only if it differs from the last report that the scheduler received. */
  report?: RepoReport;
  /**
   * The new comment cursor, set only if there were commands. This keeps the history small; at worst, other comments are
   * read again.
   */
  heard?: CommentCursor | undefined;
  isShiftOver?: boolean;
}

export interface WatchActivities {
  /** Polls until something changes. It is one long activity, so that a quiet repository adds nothing to the history. */
  watchRepo(request: PollRequest): Promise<PollResult>;
}

/** The state that is kept for one repository from one `watchRepo` call to the next. */
interface Poller {
  findCandidates: CandidateFinder;
  mutex: Mutex;
  replaced: AbortController;
  comments: { cursor?: CommentCursor; activity?: string; rereads: number };
}

/** `watchRepo` returns after this long, so that the watcher can start it again with current subscriptions. */
const POLL_PERIOD = 30 * 60_000;
const READS_AFTER_CHANGE = 3;

/** Polls a repository for changes that wake Minions, for slash commands, and for new work to pick up. */
export function watchActivities(
  deps: ClaimStateDependencies & StartDependencies & Pick<Dependencies, 'forges'>,
): WatchActivities {
  const pollers = new Map<string, Poller>();

  /** Stops the previous call at once, because a cancelled activity would only notice at its next heartbeat. */
  function takeOverPoller(repo: Repo): Poller {
    const known = pollers.get(repoKey(repo));
    known?.replaced.abort();
    const kept = known ?? {
      findCandidates: createCandidateFinder(deps),
      mutex: new Mutex(),
      comments: { rereads: 0 },
    };
    const poller = { ...kept, replaced: new AbortController() };
    pollers.set(repoKey(repo), poller);
    return poller;
  }

  /** The comment list can lag behind the issue list, so comments are read on several polls after each change. */
  async function runNewCommands(
    { comments }: Poller,
    request: PollRequest,
    config: Config,
    activity: string,
  ): Promise<CommentCursor | undefined> {
    if (activity !== comments.activity) Object.assign(comments, { activity, rereads: READS_AFTER_CHANGE });
    if (comments.rereads === 0) return undefined;
    const forge = deps.forges.at(hostFor(config, request.repo.host), request.repo);
    const from = comments.cursor && comments.cursor.since >= request.heard.since ? comments.cursor : request.heard;
    const { cursor, found } = await runSlashCommands(deps, forge, config, {
      from,
      pickup: request.pickup !== undefined,
    });
    Object.assign(comments, { cursor, rereads: comments.rereads - 1 });
    return found > 0 ? cursor : undefined;
  }

  async function poll(poller: Poller, request: PollRequest): Promise<PollResult> {
    const { repo, subscriptions, pickup, reported } = request;
    const config = configFor(await deps.config(), repo);
    const forge = deps.forges.at(hostFor(config, repo.host), repo, { background: true });
    const { poll_interval_secs, poll_interval_max_secs } = config.daemon;
    const intervals = { interval: poll_interval_secs * 1000, maxInterval: poll_interval_max_secs * 1000 };
    // If only slash commands matter, reading the comments every time is cheaper than first asking what has changed.
    const { changed, activity } =
      subscriptions.length === 0 && !pickup
        ? { changed: [], activity: String(Date.now()) }
        : await forge.state.poll(subscriptions, intervals);
    const wakes = changed.map(({ workflowId, since }) => ({ workflowId, since }));
    let report: RepoReport;
    let cursor: CommentCursor | undefined;
    try {
      cursor = await runNewCommands(poller, request, config, activity);
      report = { offer: pickup && (await poller.findCandidates(forge, pickup, activity, config)) };
    } catch (error) {
      // Report a refusal without throwing, because a problem with new work must not stop the waking of running Minions.
      if (!(error instanceof GruError && error.kind === 'refused')) throw error;
      report = { problem: error.message };
    }
    return { wakes, heard: cursor, report: digest(report) === (reported ?? digest({})) ? undefined : report };
  }

  return {
    async watchRepo(request) {
      const poller = takeOverPoller(request.repo);
      const signal = AbortSignal.any([cancellationSignal(), poller.replaced.signal]);
      const newest = request.subscriptions.reduce((latest, { since }) => Math.max(latest, since), 0);
      const began = Date.now();
      while (!signal.aborted && Date.now() < began + POLL_PERIOD) {
        const result = await poller.mutex.runExclusive(() => (signal.aborted ? undefined : poll(poller, request)));
        if (result && (result.wakes.length > 0 || result.report || result.heard)) return result;
        const interval = (await deps.config()).daemon.poll_interval_secs * 1000;
        await sleep(pollDelay(Date.now() - Math.min(newest, began), interval), undefined, { signal }).catch(() => {});
      }
      return { wakes: [], isShiftOver: !signal.aborted };
    },
  };
}
