import { formatDuration } from '../core/duration.ts';
import type { Block } from '../minion/block.ts';
import { midnight, type SpendingTotal } from './spending.ts';
import { formatCost, formatTokens } from './usage.ts';

/** The `[budget]` table. Times are milliseconds. */
export type Caps = { [Key in keyof typeof METERS]?: number | undefined };

/** What counts against the caps. A count that is absent is not checked. */
export interface Spent {
  issue?: SpendingTotal;
  day?: SpendingTotal;
  commits?: number;
  ciRuns?: number;
}

export interface CapUsage {
  key: keyof Caps;
  used: number;
  cap: number;
}

const dollars = (costUsd: number): string =>
  costUsd < 1 ? `$${Number(costUsd.toPrecision(3))}` : formatCost({ costUsd });
const tokensOf = (spent: SpendingTotal | undefined): number | undefined => spent && spent.input + spent.output;

const METERS = {
  issue_usd: { read: (tally) => tally.issue?.costUsd ?? undefined, show: dollars, unit: '' },
  issue_tokens: { read: (tally) => tokensOf(tally.issue), show: formatTokens, unit: ' tokens' },
  issue_time: { read: (tally) => tally.issue?.ms, show: formatDuration, unit: ' of agent time' },
  issue_commits: { read: (tally) => tally.commits, show: String, unit: ' commits' },
  issue_ci_runs: { read: (tally) => tally.ciRuns, show: String, unit: ' CI runs' },
  day_usd: { read: (tally) => tally.day?.costUsd ?? undefined, show: dollars, unit: '' },
  day_tokens: { read: (tally) => tokensOf(tally.day), show: formatTokens, unit: ' tokens' },
  day_time: { read: (tally) => tally.day?.ms, show: formatDuration, unit: ' of agent time' },
} satisfies Record<string, { read(tally: Spent): number | undefined; show(amount: number): string; unit: string }>;

const WARN_AT = 0.8;

/**
 * The caps that are at least `share` used, fullest first. An unknown cost reaches no dollar cap; the token and time
 * caps cover that case.
 */
export function capUsages(caps: Caps, tally: Spent, share: number): CapUsage[] {
  return (Object.keys(METERS) as (keyof Caps)[])
    .flatMap((key) => {
      const [used, cap] = [METERS[key].read(tally), caps[key]];
      return used !== undefined && cap !== undefined && used >= cap * share ? { key, used, cap } : [];
    })
    .sort((a, b) => b.used / b.cap - a.used / a.cap);
}

export function reached(caps: Caps, tally: Spent): CapUsage | undefined {
  return capUsages(caps, tally, 1)[0];
}

export function nearing(caps: Caps, tally: Spent): CapUsage[] {
  return capUsages(caps, tally, WARN_AT).filter(({ used, cap }) => used < cap);
}

/** The dollars that are left, if any cap is in dollars. */
export function dollarsLeft(
  { issue_usd = Infinity, day_usd = Infinity }: Caps,
  { issue, day }: Spent,
): number | undefined {
  const left = Math.min(issue_usd - (issue?.costUsd ?? 0), day_usd - (day?.costUsd ?? 0));
  return left === Infinity ? undefined : left;
}

export function describeCapUsage({ key, used, cap }: CapUsage): string {
  const { show, unit } = METERS[key];
  const who = key.startsWith('day') ? 'Today this Lab' : 'This issue';
  return `${who} has used ${show(used)}${unit}, and \`budget.${key}\` is ${show(cap)}`;
}

export function budgetBlock(reading: CapUsage, now: number): Block {
  const daily = reading.key.startsWith('day');
  return {
    reason: describeCapUsage(reading),
    needs: `Raise \`${reading.key}\` under \`[budget]\` in the Lab's config.toml, and then resume the Minion${daily ? ', or leave it to go on by itself tomorrow' : ''}.`,
    liftsAt: daily ? midnight(now, 1) : undefined,
  };
}
