import { setTimeout as sleep } from 'node:timers/promises';
import { cancellationSignal } from '@temporalio/activity';
import { Mutex } from 'async-mutex';
import { hostFor } from '../config/hosts.ts';
import { type Repo, repoKey } from '../domain/repo.ts';
import { pollDelay, type Subscription } from '../domain/watch.ts';
import { createLookout, type Lookout } from '../github/lookout.ts';
import { createSweepBudget } from '../github/sweep-budget.ts';
import type { Dependencies } from './site.ts';

export type Wake = Pick<Subscription, 'workflowId' | 'since'>;

export interface WatchActivities {
  /** Polls until something has changed. One long activity, so that a quiet repository adds nothing to history. */
  watchRepo(repo: Repo, subscriptions: Subscription[]): Promise<Wake[]>;
}

interface Post {
  lookout: Lookout;
  turn: Mutex;
  relieve: AbortController;
}

/** Ends now and then, so that the watcher can hand over a fresh list. */
const SHIFT = 30 * 60_000;

export function watchActivities(deps: Dependencies): WatchActivities {
  const posts = new Map<string, Post>();
  const budget = createSweepBudget();

  /** A cancelled activity learns of it only at its next heartbeat, so its successor tells it at once. */
  function takePost(repo: Repo): Post {
    const known = posts.get(repoKey(repo));
    known?.relieve.abort();
    const lookout = known?.lookout ?? createLookout((count) => budget.spend(repo.host, count));
    const post = { lookout, turn: known?.turn ?? new Mutex(), relieve: new AbortController() };
    posts.set(repoKey(repo), post);
    return post;
  }

  return {
    async watchRepo(repo, subscriptions) {
      const { lookout, turn, relieve } = takePost(repo);
      const signal = AbortSignal.any([cancellationSignal(), relieve.signal]);
      const newest = subscriptions.reduce((latest, { since }) => Math.max(latest, since), 0);
      const began = Date.now();
      while (!signal.aborted && Date.now() < began + SHIFT) {
        const config = await deps.config();
        const api = deps.github.at(hostFor(config, repo.host), repo);
        const pace = {
          interval: config.daemon.poll_interval_secs * 1000,
          maxInterval: config.daemon.poll_interval_max_secs * 1000,
        };
        const changed = await turn.runExclusive(() => (signal.aborted ? [] : lookout.poll(api, subscriptions, pace)));
        if (changed.length > 0) return changed.map(({ workflowId, since }) => ({ workflowId, since }));
        await sleep(pollDelay(Date.now() - Math.min(newest, began), pace.interval), undefined, { signal }).catch(
          () => {},
        );
      }
      return [];
    },
  };
}
