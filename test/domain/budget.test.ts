import { describe, expect, it } from 'vitest';
import { earliestOutage, outageEndOf } from '../../src/domain/agent/fallback.ts';
import {
  budgetBlock,
  type Caps,
  describeCapUsage,
  dollarsLeft,
  nearing,
  reached,
  type Spent,
} from '../../src/domain/budget/caps.ts';
import { addEntry, costsBy, dayOf, type Entry, totalOf } from '../../src/domain/budget/spending.ts';
import { addUsage, describeUsage, finalUsage, NO_USAGE } from '../../src/domain/budget/usage.ts';

const spent = (input: number, costUsd: number | null, ms = 0) => ({ input, output: 0, costUsd, ms });

it.each<[Caps, Spent, string | undefined]>([
  [{ issue_usd: 5 }, { issue: spent(1, 5.2) }, 'This issue has used $5.20, and `budget.issue_usd` is $5.00'],
  [{ issue_usd: 5 }, { issue: spent(1e9, null) }, undefined],
  [
    { issue_tokens: 1000 },
    { issue: spent(1000, 0) },
    'This issue has used 1.0k tokens, and `budget.issue_tokens` is 1.0k',
  ],
  [
    { issue_time: 60_000 },
    { issue: spent(0, null, 61_000) },
    'This issue has used 1m 1s of agent time, and `budget.issue_time` is 1m',
  ],
  [{ issue_commits: 50 }, { commits: 49 }, undefined],
  [{ issue_ci_runs: 20 }, { ciRuns: 20 }, 'This issue has used 20 CI runs, and `budget.issue_ci_runs` is 20'],
  [
    { day_usd: 0.5, issue_usd: 9 },
    { issue: spent(1, 0.1), day: spent(1, 0.6) },
    'Today this Lab has used $0.6, and `budget.day_usd` is $0.5',
  ],
  [{ day_tokens: 10 }, { issue: spent(99, 0), day: spent(9, 0) }, undefined],
  [
    { day_time: 1000 },
    { day: spent(0, null, 1000) },
    'Today this Lab has used 1s of agent time, and `budget.day_time` is 1s',
  ],
])('%j at %j', (caps, spent, wanted) => {
  const usage = reached(caps, spent);
  expect(usage && describeCapUsage(usage)).toBe(wanted);
});

it('warns from 80% up to the cap, and leaves the smaller of the dollars', () => {
  expect([79, 80, 99, 100].map((commits) => nearing({ issue_commits: 100 }, { commits }).length)).toEqual([0, 1, 1, 0]);
  expect(dollarsLeft({ issue_usd: 5, day_usd: 20 }, { issue: spent(1, 1), day: spent(1, 18) })).toBe(2);
  expect(dollarsLeft({ issue_tokens: 5 }, {})).toBeUndefined();
});

it("lifts a day's block at the next midnight, and an issue's never", () => {
  const now = new Date(2026, 0, 31, 23, 59).getTime();
  expect(budgetBlock({ key: 'day_usd', used: 2, cap: 1 }, now).liftsAt).toBe(new Date(2026, 1, 1).getTime());
  expect(budgetBlock({ key: 'issue_usd', used: 2, cap: 1 }, now).liftsAt).toBeUndefined();
  expect(dayOf(now)).toBe('2026-01-31');
});

describe('the books', () => {
  const to = { day: '2026-01-01', minion: 'M001', run: '1-implement-x', task: 'implement', agent: 'claude' };
  const usage = (input: number, costUsd: number | null) => ({ input, output: 0, costUsd });

  it("count a run's running total once, over midnight and a change of agent", () => {
    let entries: Entry[] = [];
    entries = addEntry(entries, to, usage(100, null), 1000);
    entries = addEntry(entries, to, usage(100, 1), 0);
    entries = addEntry(entries, to, usage(100, 1), 0);
    entries = addEntry(entries, { ...to, day: '2026-01-02' }, usage(150, 1.5), 1000);
    entries = addEntry(entries, { ...to, day: '2026-01-02', agent: 'codex' }, usage(400, 1.5), 2000);
    expect(totalOf(entries)).toEqual({ input: 400, output: 0, costUsd: 1.5, partial: true, ms: 4000 });
    const issues = [{ repo: 'acme/shop', issue: 1, entries, warned: [] }];
    expect(costsBy('day', issues)).toMatchObject([
      { tokens: 100, costUsd: 1, partial: false },
      { tokens: 300, costUsd: 0.5, partial: true },
    ]);
    expect(costsBy('agent', issues)).toMatchObject([
      { name: 'claude', runs: 1, costUsd: 1.5 },
      { name: 'codex', costUsd: null },
    ]);
  });

  it('never shows an unknown cost as zero, or a part as the whole', () => {
    const unknown = finalUsage(usage(10, null));
    expect(describeUsage(addUsage(NO_USAGE, unknown))).toBe('10 in / 0 out, cost unknown');
    expect(describeUsage(addUsage(unknown, finalUsage(usage(10, 2))))).toBe('20 in / 0 out, $2.00 + unknown');
    expect(describeUsage(addUsage(NO_USAGE, finalUsage(usage(10, 2))))).toBe('10 in / 0 out, $2.00');
  });
});

it('pauses an agent until its reset, and waits for the first that is back before it asks a person', () => {
  const outage = (cause: 'login' | 'limit' | 'overloaded' | 'missing', until?: number) =>
    ({ kind: 'unavailable', cause, reason: '', until }) as const;
  expect([outage('limit', 9000), outage('overloaded'), outage('missing')].map((each) => outageEndOf(each, 0))).toEqual([
    9000,
    60_000,
    undefined,
  ]);
  expect(earliestOutage([outage('login', 1), outage('limit', 9), outage('overloaded', 5)])?.cause).toBe('overloaded');
  expect(earliestOutage([outage('login', 9), outage('missing')])?.cause).toBe('login');
});
