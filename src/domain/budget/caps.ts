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
  issue_usd: { read: (spent) => spent.issue?.costUsd ?? undefined, show: dollars, unit: '' },
  issue_tokens: { read: (spent) => tokensOf(spent.issue), show: formatTokens, unit: ' tokens' },
  issue_time: { read: (spent) => spent.issue?.ms, show: formatDuration, unit: ' of agent time' },
  issue_commits: { read: (spent) => spent.commits, show: String, unit: ' commits' },
  issue_ci_runs: { read: (spent) => spent.ciRuns, show: String, unit: ' CI runs' },
  day_usd: { read: (spent) => spent.day?.costUsd ?? undefined, show: dollars, unit: '' },
  day_tokens: { read: (spent) => tokensOf(spent.day), show: formatTokens, unit: ' tokens' },
  day_time: { read: (spent) => spent.day?.ms, show: formatDuration, unit: ' of agent time' },
} satisfies Record<string, { read(spent: Spent): number | undefined; show(amount: number): string; unit: string }>;

const WARN_AT = 0.8;

/**
 * The caps that are at least `share` used, fullest first. An unknown cost reaches no dollar cap; the token and time
 * caps cover that case.
 */
export function capUsages(caps: Caps, spent: Spent, share: number): CapUsage[] {
  return (Object.keys(METERS) as (keyof Caps)[])
    .flatMap((key) => {
      const [used, cap] = [METERS[key].read(spent), caps[key]];
      return used !== undefined && cap !== undefined && used >= cap * share ? { key, used, cap } : [];
    })
    .sort((a, b) => b.used / b.cap - a.used / a.cap);
}

export function reached(caps: Caps, spent: Spent): CapUsage | undefined {
  return capUsages(caps, spent, 1)[0];
}

export function nearing(caps: Caps, spent: Spent): CapUsage[] {
  return capUsages(caps, spent, WARN_AT).filter(({ used, cap }) => used < cap);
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

export function budgetBlock(usage: CapUsage, now: number): Block {
  const daily = usage.key.startsWith('day');
  return {
    reason: describeCapUsage(usage),
    needs: `Raise \`${usage.key}\` under \`[budget]\` in the Lab's config.toml, and then resume the Minion${daily ? ', or leave it to go on by itself tomorrow' : ''}.`,
    liftsAt: daily ? midnight(now, 1) : undefined,
  };
}

/** Merges of the base do not count against `budget.issue_commits`, since the landing queue makes them. */
export function countCommits(commits: { isMerge?: boolean }[]): number {
  return commits.filter(({ isMerge }) => !isMerge).length;
}
