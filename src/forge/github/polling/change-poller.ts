import { z } from 'zod';
import { digest } from '../../../domain/core/digest.ts';
import { checksDigest } from '../../../domain/pull/checks.ts';
import { checksDelay, hasChanged, type Subscription } from '../../../domain/queue/watch.ts';
import type { DetectedChanges, PollIntervals } from '../../records.ts';
import { readBaseChecks, readChecks } from '../ci/checks.ts';
import type { RepoApi } from '../index.ts';
import { haveThumbsChanged } from '../issues/thumbs-up.ts';
import { readBranch } from '../repo/repository.ts';
import { FINGERPRINT_BATCH, readOpenStates } from './fingerprints.ts';

/** Watches one repository for all of its Minions. All that it remembers only saves requests. */
export interface ChangePoller {
  poll(api: RepoApi, subscriptions: Subscription[], pace: PollIntervals): Promise<DetectedChanges>;
}

interface Watch {
  since: number;
  /** When to compare the fingerprint next. */
  dueAt: number;
  /** Whether that comparison is the second one after the issue list showed a change. */
  confirming: boolean;
  checksAt: number;
}

const RECENT = 50;
/**
 * `updated_at` has a resolution of one second, so a second change within that second does not show in the issue list.
 * The fingerprint is compared again after this delay.
 */
const CONFIRM_AFTER = 2500;

const recent = z.array(
  z
    .object({
      number: z.number(),
      updated_at: z.string(),
      state: z.string(),
      comments: z.number(),
      labels: z.array(z.unknown()),
    })
    .transform((item) => ({ number: item.number, updatedAt: item.updated_at, digest: digest(item) })),
);

/** `bookSweep` reserves shared quota for comparing `count` fingerprints, and returns when it may be used. */
export function createChangePoller(bookSweep: (count: number) => number): ChangePoller {
  let watches = new Map<string, Watch>();
  let listed: z.infer<typeof recent> | undefined;
  let sweep = { at: Date.now(), gap: 0 };
  let booked = { count: 0, from: 0 };

  /**
   * One conditional request, which costs no quota if nothing changed, shows which issues and pull requests were
   * updated.
   */
  async function readRecentChanges(api: RepoApi): Promise<(number: number | undefined) => boolean> {
    const items = await api.request(
      'GET /repos/{owner}/{repo}/issues',
      { state: 'all', sort: 'updated', direction: 'desc', per_page: RECENT },
      recent,
    );
    const before = listed;
    listed = items;
    const known = new Set(before?.map((item) => item.digest));
    const touched = items.filter((item) => !known.has(item.digest)).map((item) => item.number);
    // If every item on the page is new, more may have changed than one page can show.
    const overflowed = touched.length > 0 && touched.length === items.length;
    return (number) => overflowed || touched.some((candidate) => candidate === number);
  }

  /** A sweep compares every fingerprint. It finds changes that no list shows, such as a conflict after the base moved. */
  function isSweepDue(count: number, active: boolean, pace: PollIntervals, now: number): boolean {
    if (active) sweep.gap = 0;
    if (now < sweep.at + Math.max(sweep.gap, pace.interval)) return false;
    // More Minions may have subscribed while the sweep waited, so reserve quota for their queries too.
    const paidFor = Math.ceil(booked.count / FINGERPRINT_BATCH) * FINGERPRINT_BATCH;
    if (count > paidFor) booked = { count, from: bookSweep(count - paidFor) };
    if (Date.now() < booked.from) return false;
    booked = { count: 0, from: 0 };
    sweep = { at: now, gap: Math.min(Math.max(sweep.gap, pace.interval) * 2, pace.maxInterval) };
    return true;
  }

  return {
    async poll(api, subscriptions, pace) {
      const isTouched = await readRecentChanges(api);
      const now = Date.now();
      const entries = subscriptions.map((subscription) => {
        const known = watches.get(subscription.workflowId);
        const { since } = subscription;
        const watch = known?.since === since ? known : { since, dueAt: now, confirming: false, checksAt: 0 };
        if (isTouched(subscription.issue) || isTouched(subscription.pr))
          Object.assign(watch, { dueAt: now, confirming: false });
        return { subscription, watch };
      });
      watches = new Map(entries.map(({ subscription, watch }) => [subscription.workflowId, watch]));

      const active = entries.some(({ watch }) => watch.dueAt <= now);
      const due =
        entries.length > 0 && isSweepDue(entries.length, active, pace, now)
          ? entries
          : entries.filter(({ watch }) => watch.dueAt <= now);
      const changed = new Set<Subscription>();
      for (let start = 0; start < due.length; start += FINGERPRINT_BATCH) {
        const batch = due.slice(start, start + FINGERPRINT_BATCH);
        const openStates = await readOpenStates(
          api,
          batch.map(({ subscription }) => subscription),
        );
        for (const [index, { subscription, watch }] of batch.entries()) {
          const current = openStates[index]?.pulse;
          // A changed subscription stays due, so that the next poll reports it again if this result is lost.
          if (current && hasChanged(subscription.pulse, current)) changed.add(subscription);
          else if (watch.dueAt <= now)
            Object.assign(watch, { dueAt: watch.confirming ? Infinity : now + CONFIRM_AFTER, confirming: true });
        }
      }
      for (const { subscription, watch } of entries) {
        if (changed.has(subscription) || now < watch.checksAt) continue;
        if ((await checksChanged(api, subscription)) || (await haveThumbsChanged(api, subscription.pulse)))
          changed.add(subscription);
        else watch.checksAt = now + checksDelay(now - watch.since, pace.interval, pace.maxInterval);
      }
      return { changed: [...changed], activity: digest(listed) };
    },
  };
}

/** A finished check does not update its pull request, so the awaited checks are read with conditional requests. */
async function checksChanged(api: RepoApi, { checks }: Subscription): Promise<boolean> {
  for (const [ref, seen] of checks) {
    const isHead = /^[0-9a-f]{40,64}$/.test(ref);
    const sha = isHead ? ref : (await readBranch(api, ref))?.head;
    if (!sha || checksDigest(sha, await (isHead ? readChecks : readBaseChecks)(api, sha)) !== seen) return true;
  }
  return false;
}
