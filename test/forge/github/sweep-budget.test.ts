import { expect, test } from 'vitest';
import { FINGERPRINT_BATCH } from '../../../src/forge/github/polling/fingerprints.ts';
import { createSweepBudget } from '../../../src/forge/github/polling/sweep-budget.ts';

const HOUR = 3_600_000;

test.each([
  { repos: 1, pulls: 1000 },
  { repos: 10, pulls: 100 },
  { repos: 200, pulls: 5 },
])('$repos repositories of $pulls that sweep without a pause share 300 points an hour evenly', ({ repos, pulls }) => {
  const budget = createSweepBudget();
  const watchers = Array.from({ length: repos }, () => ({ bookedFor: budget.book('host', pulls, HOUR), sweeps: 0 }));
  for (let now = HOUR; now < 2 * HOUR; now += 1000) {
    for (const watcher of watchers.filter(({ bookedFor }) => bookedFor <= now)) {
      watcher.sweeps++;
      watcher.bookedFor = budget.book('host', pulls, now);
    }
  }
  const sweeps = watchers.map((watcher) => watcher.sweeps);
  const points = sweeps.reduce((sum, count) => sum + count, 0) * Math.ceil(pulls / FINGERPRINT_BATCH);
  expect(points).toBeGreaterThanOrEqual(300);
  expect(points).toBeLessThanOrEqual(341);
  expect(Math.max(...sweeps) - Math.min(...sweeps)).toBeLessThanOrEqual(1);
});
