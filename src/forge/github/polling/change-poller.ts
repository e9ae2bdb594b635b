import { z } from 'zod';
import { digest } from '../../../domain/core/digest.ts';
import { checksDigest } from '../../../domain/pull/checks.ts';
import { checksDelay, hasChanged, type Subscription } from '../../../domain/queue/watch.ts';
import type { DetectedChanges, PollIntervals } from '../../records.ts';
import { readBaseChecks, readChecks } from '../ci/checks.ts';
import type { RepoApi } from '../index.ts';
import { readBranch } from '../repo/repository.ts';
import { FINGERPRINT_BATCH, readOpenStates } from './fingerprints.ts';

/** Watches one repository for all of its Minions. All that it remembers only saves requests. */
export interface ChangePoller {
  poll(api: RepoApi, subscriptions: Subscription[], pace: PollIntervals): Promise<DetectedChanges>;
}

interface Watch {
  since: number;
  /** When its pulse is to be compared next. */
  dueAt: number;
  /** Whether that comparison is the second one after a hint. */
  confirming: boolean;
  checksAt: number;
}

const RECENT = 50;
/** `updated_at` counts whole seconds, so a change in the same second as the last one gives no hint of its own. */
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

/** `bookSweep` says from when the quota that all repositories share has room for comparing that many pulses. */
export function createChangePoller(bookSweep: (count: number) => number): ChangePoller {
  let watches = new Map<string, Watch>();
  let listed: z.infer<typeof recent> | undefined;
  let sweep = { at: Date.now(), gap: 0 };
  let booked = { count: 0, from: 0 };

  /** The free read: one conditional request shows which issues and pull requests were touched. */
  async function hints(api: RepoApi): Promise<(number: number | undefined) => boolean> {
    const items = await api.request(
      'GET /repos/{owner}/{repo}/issues',
      { state: 'all', sort: 'updated', direction: 'desc', per_page: RECENT },
      recent,
    );
    const before = listed;
    listed = items;
    const known = new Set(before?.map((item) => item.digest));
    const touched = items.filter((item) => !known.has(item.digest)).map((item) => item.number);
    // With nothing familiar on the page, more may have changed than it can show.
    const overflowed = touched.length > 0 && touched.length === items.length;
    return (number) => overflowed || touched.some((candidate) => candidate === number);
  }

  /** What no list shows, such as a conflict after the base moved, is found by comparing every pulse now and then. */
  function isSweepDue(count: number, active: boolean, pace: PollIntervals, now: number): boolean {
    if (active) sweep.gap = 0;
    if (now < sweep.at + Math.max(sweep.gap, pace.interval)) return false;
    // More Minions may have come while it waited its turn, and the queries for those are booked too.
    const paidFor = Math.ceil(booked.count / FINGERPRINT_BATCH) * FINGERPRINT_BATCH;
    if (count > paidFor) booked = { count, from: bookSweep(count - paidFor) };
    if (Date.now() < booked.from) return false;
    booked = { count: 0, from: 0 };
    sweep = { at: now, gap: Math.min(Math.max(sweep.gap, pace.interval) * 2, pace.maxInterval) };
    return true;
  }

  return {
    async poll(api, subscriptions, pace) {
      const isTouched = await hints(api);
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
        const vitals = await readOpenStates(
          api,
          batch.map(({ subscription }) => subscription),
        );
        for (const [index, { subscription, watch }] of batch.entries()) {
          const pulse = vitals[index]?.pulse;
          // One that has changed stays due, so that it is found again if this answer is lost.
          if (pulse && hasChanged(subscription.pulse, pulse)) changed.add(subscription);
          else if (watch.dueAt <= now)
            Object.assign(watch, { dueAt: watch.confirming ? Infinity : now + CONFIRM_AFTER, confirming: true });
        }
      }
      for (const { subscription, watch } of entries) {
        if (changed.has(subscription) || now < watch.checksAt) continue;
        if (await checksChanged(api, subscription)) changed.add(subscription);
        else watch.checksAt = now + checksDelay(now - watch.since, pace.interval, pace.maxInterval);
      }
      return { changed: [...changed], activity: digest(listed) };
    },
  };
}

/** A check that ends does not touch its pull request, so those that are awaited are read, conditionally. */
async function checksChanged(api: RepoApi, { checks }: Subscription): Promise<boolean> {
  for (const [ref, seen] of checks) {
    const isHead = /^[0-9a-f]{40,64}$/.test(ref);
    const sha = isHead ? ref : (await readBranch(api, ref))?.head;
    if (!sha || checksDigest(sha, await (isHead ? readChecks : readBaseChecks)(api, sha)) !== seen) return true;
  }
  return false;
}
