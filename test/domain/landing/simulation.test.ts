import { describe, expect, it } from 'vitest';
import { MINUTE } from '../pull/case.ts';
import type { ModelledForge } from './modelled-forge.ts';
import { calm, randomScenario, type Scenario } from './scenario.ts';
import { World } from './world.ts';

const SEEDS = Number(process.env.LANDING_SEEDS ?? 200);
const upTo = (count: number): number[] => Array.from({ length: count }, (_, index) => index + 1);

async function play(scenario: Scenario, prepare?: (forge: ModelledForge) => void) {
  const { forge, queue, referee, minions } = await new World(scenario).run(prepare);
  expect(referee.faults).toEqual([]);
  const total = (name: 'verdicts' | 'updates'): number =>
    [...minions.values()].reduce((sum, { count }) => sum + count[name], 0);
  return {
    ciRuns: forge.ciRuns,
    verdicts: total('verdicts'),
    updates: total('updates'),
    merged: [...forge.merges.keys()],
    fixed: [...minions.values()].filter(({ count }) => count.fixes > 0).map(({ pr }) => pr),
    batches: queue.batches,
    isBaseGreen: forge.fixesFor(forge.base).length === 0,
  };
}

/** Gru has merged something since the branches were made, so that none of them can merge at once. */
function mergeEarlier(forge: ModelledForge): void {
  forge.base = forge.commit([forge.base], ['earlier']);
  forge.lastMerge = forge.base.sha;
}

describe('the cost of landing', () => {
  it('is nothing for a single pull request', async () => {
    expect(await play(calm(1))).toMatchObject({ ciRuns: 0, verdicts: 1, batches: [] });
  });

  it('is 11 CI runs and 12 verdicts for 12 in a strict base', async () => {
    const scenario = calm(12, { isStrict: true, ciTime: 20 * MINUTE });
    expect(await play(scenario)).toMatchObject({ ciRuns: 11, verdicts: 12, batches: [] });
  });

  it.each([0, 1000, 10_000, 40_000])('is 4 CI runs at most for 12 that arrive %i ms apart', async (gap) => {
    const pulls = upTo(12).map((index) => ({ at: index * gap, kind: 'own' as const }));
    const { ciRuns, verdicts } = await play(calm(12, { pulls }));
    expect(ciRuns).toBeLessThanOrEqual(4);
    expect(verdicts).toBe(12);
  });

  it.each(upTo(16))('is 10 CI runs at most for 16 with a culprit in place %i', async (culprit) => {
    const clashes = [{ changes: ['earlier', String(culprit)] }];
    const result = await play(calm(16, { clashes, ciTime: 2 * MINUTE }), mergeEarlier);
    expect(result).toMatchObject({ fixed: [culprit], isBaseGreen: true, verdicts: 17 });
    expect(result.ciRuns).toBeLessThanOrEqual(10);
  });

  it.each([true, false])('is nothing for one that waits for a review (strict: %s)', async (isStrict) => {
    const scenario = calm(4, { isStrict });
    scenario.pulls[1] = { at: 0, kind: 'awaits-review' };
    expect(await play(scenario)).toMatchObject({ merged: [1, 3, 4], updates: isStrict ? 2 : 0 });
  });
});

describe('the landing queue', () => {
  it('fixes the second of two changes that clash', async () => {
    const result = await play(calm(2, { clashes: [{ changes: ['1', '2'] }] }));
    expect(result).toMatchObject({ merged: [1, 2], fixed: [2], isBaseGreen: true });
  });

  it('never passes through a combination that has failed, even on the way to a green one', async () => {
    const scenario = calm(3, { clashes: [{ changes: ['1', '2'], cure: '3' }] });
    scenario.pulls[2] = { at: MINUTE, kind: 'own' };
    expect((await play(scenario, mergeEarlier)).merged).toEqual([1, 3, 2]);
  });

  it('lands by priority, then by arrival', async () => {
    const scenario = calm(4);
    scenario.pulls[0] = { at: 0, kind: 'own', priority: 'priority:low' };
    scenario.pulls[3] = { at: 300, kind: 'own', priority: 'priority:critical' };
    expect((await play(scenario, mergeEarlier)).merged).toEqual([4, 2, 3, 1]);
  });

  it('repairs the base first when a hold leaves a red part of a green batch', async () => {
    const scenario = calm(5, {
      clashes: [{ changes: ['1', '2'], cure: '5' }],
      incidents: [{ kind: 'hold', pr: 5, when: { merges: 1 } }],
      seed: 1,
    });
    const { merged, isBaseGreen } = await play(scenario, mergeEarlier);
    expect(merged.filter((pr) => pr >= 5)).toEqual([105, 5]);
    expect(isBaseGreen).toBe(true);
  });

  it.each([
    ['own', 1],
    ['always', 3],
  ] as const)('is not starved by a base that never rests, under "%s"', async (upToDate, ciRuns) => {
    expect(await play(calm(6, { upToDate, pushEvery: MINUTE }), mergeEarlier)).toMatchObject({ ciRuns });
  });

  it(`keeps its rules in ${SEEDS} random scenarios`, { timeout: SEEDS * 1000 }, async () => {
    const faults: Record<number, string[]> = {};
    for (const seed of upTo(SEEDS)) {
      const { referee } = await new World(randomScenario(seed)).run();
      if (referee.faults.length > 0) faults[seed] = referee.faults;
    }
    expect(faults).toEqual({});
  });
});
