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
import type { StartDependencies } from './start-workflows.ts';

export interface PollRequest {
  repo: Repo;
  subscriptions: Subscription[];
  pickup?: PickupOrder;
  /** The fingerprint of what the scheduler was last told. */
  reported?: string;
  heard: CommentCursor;
}

export interface PollResult {
  wakes: Pick<Subscription, 'workflowId' | 'since'>[];
  /** Only if it is not what the scheduler was last told. */
  report?: RepoReport;
  /** Only if there were commands. Other comments are not worth a line of history, and are at worst read again. */
  heard?: CommentCursor | undefined;
  isShiftOver?: boolean;
}

export interface WatchActivities {
  /** Polls until something has changed. One long activity, so that a quiet repository adds nothing to history. */
  watchRepo(duty: PollRequest): Promise<PollResult>;
}

interface Post {
  scout: CandidateFinder;
  turn: Mutex;
  relieve: AbortController;
  ear: { heard?: CommentCursor; activity?: string; rereads: number };
}

/** Ends now and then, so that the watcher can hand over a fresh list. */
const SHIFT = 30 * 60_000;
const READS_AFTER_CHANGE = 3;

export function watchActivities(
  deps: ClaimStateDependencies & StartDependencies & Pick<Dependencies, 'forges'>,
): WatchActivities {
  const posts = new Map<string, Post>();

  /** A cancelled activity learns of it only at its next heartbeat, so its successor tells it at once. */
  function takePost(repo: Repo): Post {
    const known = posts.get(repoKey(repo));
    known?.relieve.abort();
    const kept = known ?? {
      scout: createCandidateFinder(deps),
      turn: new Mutex(),
      ear: { rereads: 0 },
    };
    const post = { ...kept, relieve: new AbortController() };
    posts.set(repoKey(repo), post);
    return post;
  }

  /** The list of comments can lag that of issues, so it is read again at the polls that follow a change. */
  async function listen(
    { ear }: Post,
    duty: PollRequest,
    config: Config,
    activity: string,
  ): Promise<CommentCursor | undefined> {
    if (activity !== ear.activity) Object.assign(ear, { activity, rereads: READS_AFTER_CHANGE });
    if (ear.rereads === 0) return undefined;
    const forge = deps.forges.at(hostFor(config, duty.repo.host), duty.repo);
    const from = ear.heard && ear.heard.since >= duty.heard.since ? ear.heard : duty.heard;
    const { heard, found } = await runSlashCommands(deps, forge, config, {
      heard: from,
      pickup: duty.pickup !== undefined,
    });
    Object.assign(ear, { heard, rereads: ear.rereads - 1 });
    return found > 0 ? heard : undefined;
  }

  async function poll(post: Post, duty: PollRequest): Promise<PollResult> {
    const [{ scout }, { repo, subscriptions, pickup, reported }] = [post, duty];
    const config = configFor(await deps.config(), repo);
    const forge = deps.forges.at(hostFor(config, repo.host), repo, { background: true });
    const { poll_interval_secs, poll_interval_max_secs } = config.daemon;
    const pace = { interval: poll_interval_secs * 1000, maxInterval: poll_interval_max_secs * 1000 };
    const { changed, activity } = await forge.state.poll(subscriptions, pace);
    const wakes = changed.map(({ workflowId, since }) => ({ workflowId, since }));
    let report: RepoReport;
    let heard: CommentCursor | undefined;
    try {
      heard = await listen(post, duty, config, activity);
      report = { offer: pickup && (await scout(forge, pickup, activity, config)) };
    } catch (error) {
      // What stands in the way of new work does not concern the Minions that are already there.
      if (!(error instanceof GruError && error.kind === 'refused')) throw error;
      report = { problem: error.message };
    }
    return { wakes, heard, report: digest(report) === (reported ?? digest({})) ? undefined : report };
  }

  return {
    async watchRepo(duty) {
      const post = takePost(duty.repo);
      const signal = AbortSignal.any([cancellationSignal(), post.relieve.signal]);
      const newest = duty.subscriptions.reduce((latest, { since }) => Math.max(latest, since), 0);
      const began = Date.now();
      while (!signal.aborted && Date.now() < began + SHIFT) {
        const news = await post.turn.runExclusive(() => (signal.aborted ? undefined : poll(post, duty)));
        if (news && (news.wakes.length > 0 || news.report || news.heard)) return news;
        const interval = (await deps.config()).daemon.poll_interval_secs * 1000;
        await sleep(pollDelay(Date.now() - Math.min(newest, began), interval), undefined, { signal }).catch(() => {});
      }
      return { wakes: [], isShiftOver: !signal.aborted };
    },
  };
}
