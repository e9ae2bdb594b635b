import type { RunFailure } from './runs.ts';

export type Outage = Extract<RunFailure, { kind: 'unavailable' }>;

/** The agents that are currently unavailable, by name. */
export type OutagesByAgent = Record<string, Outage & { until: number }>;

const DEFAULT_OUTAGE_MS = { overloaded: 60_000, limit: 900_000, login: 300_000 };

/** When an outage that affects every Minion ends. Undefined if it affects only this run, or is free to hit again. */
export function outageEndOf({ cause, until }: Outage, now: number): number | undefined {
  if (cause === 'budget' || cause === 'missing') return undefined;
  return Math.max(until ?? now + DEFAULT_OUTAGE_MS[cause], now + 1000);
}

/** The agents to try, in order. */
export function chainOf(preferred: string, fallback: string[]): string[] {
  return [...new Set([preferred, ...fallback])];
}

/** Picks the outage to report when no agent can run: the one that ends first, or the first if all need a person. */
export function earliestOutage(outages: Outage[]): Outage | undefined {
  const transient = outages.filter(({ cause }) => cause === 'limit' || cause === 'overloaded');
  return transient.toSorted((a, b) => (a.until ?? Infinity) - (b.until ?? Infinity))[0] ?? outages[0];
}
