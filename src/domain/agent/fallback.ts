import type { RunFailure } from './runs.ts';

export type Outage = Extract<RunFailure, { kind: 'unavailable' }>;

/** The agents that cannot work just now, by name. */
export type OutagesByAgent = Record<string, Outage & { until: number }>;

const WITHOUT_A_DATE = { overloaded: 60_000, limit: 900_000, login: 300_000 };

/** Until when an outage holds for every Minion. Undefined for one that is this run's alone, or costs nothing to meet again. */
export function outageEndOf({ cause, until }: Outage, now: number): number | undefined {
  if (cause === 'budget' || cause === 'missing') return undefined;
  return Math.max(until ?? now + WITHOUT_A_DATE[cause], now + 1000);
}

export function chainOf(preferred: string, fallback: string[]): string[] {
  return [...new Set([preferred, ...fallback])];
}

/** What a Minion waits for when no agent of its chain can work: the one that is back first, unless all need a person. */
export function firstBack(outages: Outage[]): Outage | undefined {
  const passing = outages.filter(({ cause }) => cause === 'limit' || cause === 'overloaded');
  return passing.toSorted((a, b) => (a.until ?? Infinity) - (b.until ?? Infinity))[0] ?? outages[0];
}
