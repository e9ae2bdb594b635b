import { FINGERPRINT_BATCH } from './fingerprints.ts';

export interface SweepBudget {
  /** Reserves the quota to compare `count` fingerprints, and returns when it may be used. First come, first served. */
  book(host: string, count: number, now: number): number;
}

/** Enough to sweep 1,000 pull requests every five minutes. */
const POINTS_PER_HOUR = 300;
/** Lets a few repositories sweep in quick succession after an idle period. */
const BURST = 20;

/**
 * Limits the sweeps of all repositories on a host to a fixed share of its quota, however many and frequent they are.
 */
export function createSweepBudget(): SweepBudget {
  const paidUntil = new Map<string, number>();
  const perPoint = 3_600_000 / POINTS_PER_HOUR;
  return {
    book(host, count, now) {
      const from = Math.max(paidUntil.get(host) ?? 0, now - BURST * perPoint);
      paidUntil.set(host, from + Math.ceil(count / FINGERPRINT_BATCH) * perPoint);
      return from;
    },
  };
}
