import { PULSE_BATCH } from './pulse.ts';

export interface SweepBudget {
  /** Whether there is quota to compare `count` pulses now. If so, it is spent. */
  spend(host: string, count: number): boolean;
}

/** Enough to sweep 1,000 pull requests every five minutes. */
const POINTS_PER_HOUR = 300;
/** Lets a few repositories sweep in quick succession after a quiet spell. */
const BURST = 20;

/** Holds the sweeps of all repositories of a host, however many and however often, to a fixed share of its quota. */
export function createSweepBudget(): SweepBudget {
  const paidUntil = new Map<string, number>();
  const perPoint = 3_600_000 / POINTS_PER_HOUR;
  return {
    spend(host, count) {
      const now = Date.now();
      const from = Math.max(paidUntil.get(host) ?? 0, now - BURST * perPoint);
      if (from > now) return false;
      paidUntil.set(host, from + Math.ceil(count / PULSE_BATCH) * perPoint);
      return true;
    },
  };
}
