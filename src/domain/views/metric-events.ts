import type { Usage } from '../budget/usage.ts';

/** What the metrics count. Durations are in seconds. */
export type MetricEvent =
  | { kind: 'claimed' }
  | { kind: 'opened'; took: number }
  | { kind: 'merged'; took: number }
  | { kind: 'answered'; took: number }
  | { kind: 'ci'; result: 'passed' | 'failed' }
  | { kind: 'spent'; usage: Usage };

export function secondsSince(then: number, now: number): number {
  return Math.max(now - then, 0) / 1000;
}

/** The increase from one usage total to the next. */
export function growth(before: Usage, after: Usage): Usage {
  const more = (now: number | null, then: number | null): number => Math.max((now ?? 0) - (then ?? 0), 0);
  return {
    input: more(after.input, before.input),
    output: more(after.output, before.output),
    costUsd: more(after.costUsd, before.costUsd),
  };
}
