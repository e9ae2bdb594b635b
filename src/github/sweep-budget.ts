import { PULSE_BATCH } from './pulse.ts';

export interface SweepBudget {
  /** Whether there is quota to compare `count` pulses now. If so, it is spent. */
  spend(host: string, count: number): boolean;
}

const POINTS_PER_HOUR = 400;
/** A pulse asks for three connections, and GitHub charges a point for a hundred, or at least one for a query. */
const POINTS_PER_PULSE = 0.04;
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
      paidUntil.set(host, from + Math.max(Math.ceil(count / PULSE_BATCH), count * POINTS_PER_PULSE) * perPoint);
      return true;
    },
  };
}
