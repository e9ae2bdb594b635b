import { z } from 'zod';
import { addUsage, NO_USAGE, type Usage } from './usage.ts';

const entry = z.object({
  /** `YYYY-MM-DD`, by the Lab's clock. */
  day: z.string(),
  minion: z.string(),
  run: z.string(),
  task: z.string(),
  agent: z.string(),
  input: z.number(),
  output: z.number(),
  costUsd: z.number().nullable(),
  ms: z.number(),
});

/** What has been spent on one issue: an entry for each run, agent and day. */
export const issueSpending = z.object({
  repo: z.string(),
  issue: z.number(),
  entries: z.array(entry),
  /** The caps for which a warning has been given. */
  warned: z.array(z.string()),
});

export type Entry = z.infer<typeof entry>;
export type IssueSpending = z.infer<typeof issueSpending>;
export type SpendingTotal = Usage & { ms: number };

export function totalOf(entries: Entry[]): SpendingTotal {
  const usage = entries.reduce<Usage>((sum, each) => addUsage(sum, each), NO_USAGE);
  const partial = entries.some(({ costUsd }) => costUsd === null);
  return { ...usage, ...(partial && { partial }), ms: entries.reduce((sum, { ms }) => sum + ms, 0) };
}

/** Adds to the entry `to` the elapsed time, and the increase in the run's total since it was last recorded. */
export function addEntry(
  entries: Entry[],
  to: Pick<Entry, 'day' | 'minion' | 'run' | 'task' | 'agent'>,
  total: Usage | undefined,
  ms: number,
): Entry[] {
  const ofRun = entries.filter(({ minion, run }) => minion === to.minion && run === to.run);
  const recorded = totalOf(ofRun);
  const old = ofRun.find(({ day, agent }) => day === to.day && agent === to.agent);
  const more = (now: number | undefined, before: number): number => Math.max((now ?? before) - before, 0);
  const cost = more(total?.costUsd ?? undefined, recorded.costUsd ?? 0);
  // If the total cost has not grown, it may all belong to another agent, so this agent's cost stays unknown.
  const isPriced = cost > 1e-9 || (total?.costUsd === 0 && recorded.costUsd === null);
  const next = {
    ...to,
    input: (old?.input ?? 0) + more(total?.input, recorded.input),
    output: (old?.output ?? 0) + more(total?.output, recorded.output),
    costUsd: isPriced ? (old?.costUsd ?? 0) + cost : (old?.costUsd ?? null),
    ms: (old?.ms ?? 0) + Math.round(ms),
  };
  return old ? entries.map((each) => (each === old ? next : each)) : [...entries, next];
}

export function dayOf(epochMs: number): string {
  const date = new Date(epochMs);
  return [date.getFullYear(), date.getMonth() + 1, date.getDate()]
    .map((part) => String(part).padStart(2, '0'))
    .join('-');
}

/** The start of the day that is `days` after that of `epochMs`. */
export function midnight(epochMs: number, days = 0): number {
  const date = new Date(epochMs);
  return new Date(date.getFullYear(), date.getMonth(), date.getDate() + days).getTime();
}

export interface CostRow {
  name: string;
  runs: number;
  tokens: number;
  /** Null if no run has a known cost. */
  costUsd: number | null;
  /** Whether some of the runs have no known cost. */
  partial: boolean;
  agentSeconds: number;
}

export type Grouping = 'day' | 'repo' | 'agent' | 'minion' | 'run';

export function costRow(name: string, entries: Entry[]): CostRow {
  const { input, output, costUsd, partial = false, ms } = totalOf(entries);
  const runs = new Set(entries.map(({ minion, run }) => `${minion} ${run}`)).size;
  return {
    name,
    runs,
    tokens: input + output,
    costUsd: costUsd === null ? null : Number(costUsd.toFixed(6)),
    partial,
    agentSeconds: Math.round(ms / 1000),
  };
}

export function costsBy(grouping: Grouping, issues: IssueSpending[]): CostRow[] {
  const groups = new Map<string, Entry[]>();
  for (const { repo, entries } of issues) {
    for (const each of entries) {
      const run = `${each.minion} ${each.run.split('-')[0]} ${each.task}`;
      const name = grouping === 'repo' ? repo : grouping === 'run' ? run : each[grouping];
      if (!groups.get(name)?.push(each)) groups.set(name, [each]);
    }
  }
  return [...groups]
    .map(([name, entries]) => costRow(name, entries))
    .sort((a, b) => a.name.localeCompare(b.name, 'en', { numeric: grouping === 'run' }));
}
