import { dayOf, midnight } from '../../domain/budget/spending.ts';
import type { Card } from '../../domain/views/api-schemas.ts';

export interface Trend {
  /** Oldest first. Undefined where there is nothing to measure. */
  days: { day: string; value: number | undefined }[];
  overall: number | undefined;
}

export const TREND_DAYS = 14;

/** A Minion's spending counts on the day of its last change, because only its own Lab has the daily figures. */
export function trendsOf(
  minions: Card[],
  now: number,
): Record<'merges' | 'timeToPull' | 'spend', Trend> & { unpriced: boolean } {
  const days = Array.from({ length: TREND_DAYS }, (_, index) => dayOf(midnight(now, index + 1 - TREND_DAYS)));
  function trend(points: [at: string, value: number][], combine: (values: number[]) => number | undefined): Trend {
    const byDay = new Map(days.map((day) => [day, [] as number[]]));
    for (const [at, value] of points) byDay.get(dayOf(Date.parse(at)))?.push(value);
    return {
      days: [...byDay].map(([day, values]) => ({ day, value: combine(values) })),
      overall: combine([...byDay.values()].flat()),
    };
  }
  return {
    merges: trend(
      minions.flatMap(({ phase, changedAt }) => (phase === 'merged' ? [[changedAt, 1]] : [])),
      sum,
    ),
    timeToPull: trend(
      minions.flatMap(({ openedAt, startedAt }) =>
        openedAt ? [[openedAt, Date.parse(openedAt) - Date.parse(startedAt)]] : [],
      ),
      median,
    ),
    spend: trend(
      minions.map(({ changedAt, costUsd }) => [changedAt, costUsd ?? 0]),
      sum,
    ),
    unpriced: minions.some(
      ({ usage, changedAt }) => usage.partial && Date.parse(changedAt) >= midnight(now, 1 - TREND_DAYS),
    ),
  };
}

function sum(values: number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

function median(values: number[]): number | undefined {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];
}
