import fc from 'fast-check';
import { expect, it } from 'vitest';
import { minionId, minionWorkflowId } from '../../src/domain/minion/ids.ts';
import { candidatesFor } from '../../src/domain/minion/match-minion.ts';
import { newMinion } from '../../src/domain/minion/state.ts';
import { type Summary, summarize } from '../../src/domain/minion/summary.ts';

const SEEDED = { seed: 20260115, numRuns: 300 };

const run = fc.record({
  name: fc.constantFrom('shop', 'api'),
  issue: fc.integer({ min: 1, max: 4 }),
  live: fc.boolean(),
});

/** Oldest first. IDs such as M003 collide with issue numbers, and only an issue's last Minion can be live. */
const fleets = fc.array(run, { minLength: 1, maxLength: 14, size: 'max' }).map((runs) =>
  runs.map(({ name, issue, live }, index): Summary => {
    const repo = { host: 'github.com', owner: 'acme', name };
    const isLast = !runs.slice(index + 1).some((later) => later.name === name && later.issue === issue);
    const identity = {
      id: minionId(index),
      workflowId: minionWorkflowId(repo, issue),
      repo,
      repoId: 1,
      issue,
      pr: 100 + index,
    };
    const state = newMinion({
      ...identity,
      startedAt: index,
      title: 'Fix it',
      base: 'main',
      agent: 'claude',
      options: {},
    });
    return { ...summarize(state), state: live && isLast ? 'running' : 'done' };
  }),
);

it('finds exactly one Minion by its ID in any spelling, and by its pull request', () => {
  fc.assert(
    fc.property(fleets, (fleet) => {
      for (const minion of fleet) {
        const { id, pr } = minion;
        for (const name of [id, id.toLowerCase(), id.slice(1), ` ${id} `, `${pr}`, `#${pr}`]) {
          expect(candidatesFor(name, undefined, fleet)).toEqual([minion]);
        }
      }
    }),
    SEEDED,
  );
});

it("finds an issue's last Minion when the repository is named", () => {
  fc.assert(
    fc.property(fleets, (fleet) => {
      for (const { repo, issue, origin } of fleet) {
        const last = fleet.findLast((other) => other.repo === repo && other.issue === issue);
        expect(candidatesFor(`${repo}#${issue}`, { ...origin, owner: 'ACME' }, fleet)).toEqual([last]);
      }
    }),
    SEEDED,
  );
});

it('offers every live Minion that a bare number can mean, and then none that has ended', () => {
  fc.assert(
    fc.property(fleets, fc.integer({ min: 1, max: 4 }), (fleet, number) => {
      const live = fleet.filter(
        ({ state, issue, id }) => state === 'running' && (issue === number || id === `M00${number}`),
      );
      fc.pre(live.length > 0);
      expect(new Set(candidatesFor(`${number}`, undefined, fleet))).toEqual(new Set(live));
    }),
    SEEDED,
  );
});
