import fc from 'fast-check';
import { beforeAll, describe, expect, it } from 'vitest';
import { decideOn, HEAD } from './case.ts';
import { build, calmFacts, type Facts, facts } from './generated-pull.ts';
import {
  CONSENT,
  FORBIDDEN,
  HOLDS,
  isApproved,
  isJudgedWell,
  isPreviewOverruled,
  objectionsTo,
} from './merge-oracle.ts';

const RUNS = { seed: 20260115, numRuns: 8000 };
const CALM_RUNS = { ...RUNS, numRuns: 4000 };

it('never merges a head that the oracle forbids', () => {
  fc.assert(
    fc.property(facts, (f) => {
      const { step } = decideOn(build(f));
      if (step.do === 'merge') expect([step.head, ...objectionsTo(f)]).toEqual([HEAD]);
    }),
    RUNS,
  );
});

it('merges a green pull request exactly when the oracle allows it, so that every hold can be lifted', () => {
  fc.assert(
    fc.property(calmFacts, (f) => {
      const { step, reason } = decideOn(build(f));
      expect(step.do === 'merge', `${reason}: ${objectionsTo(f)}`).toBe(objectionsTo(f).length === 0);
    }),
    CALM_RUNS,
  );
});

it("leaves the forge's queue under a hold, or when the consent to merge is gone", () => {
  fc.assert(
    fc.property(calmFacts, (f) => {
      const c = build({ ...f, queue: true, setback: 'enqueued' });
      const { step } = decideOn({ ...c, pull: { ...c.pull, inQueue: true } });
      if (objectionsTo(f, { ...HOLDS, ...CONSENT }).length > 0) expect(step.do).toBe('dequeue');
      if (objectionsTo(f).length === 0) expect(step.do).toBe('wait');
    }),
    { ...RUNS, numRuns: 1000 },
  );
});

it('never calls a pull request ready to merge under a hold, or while it needs human review', () => {
  fc.assert(
    fc.property(calmFacts, (f) => {
      const { step } = decideOn(build({ ...f, labelled: false }));
      if (step.do === 'label' && step.change.add.includes('readyToMerge'))
        expect([f.needsReview, ...objectionsTo(f, HOLDS)]).toEqual([false]);
    }),
    { ...RUNS, numRuns: 1000 },
  );
});

it('asks for the changed paths whenever they would alter the step of a merge or a judge', () => {
  fc.assert(
    fc.property(facts, (f) => {
      const c = build(f);
      const unread = decideOn({ ...c, pull: { ...c.pull, protection: undefined } });
      if (!unread.unattended && ['merge', 'judge'].includes(unread.step.do))
        expect(decideOn(c).step).toEqual(unread.step);
    }),
    { ...RUNS, numRuns: 1000 },
  );
});

it('always gives a step and a reason, and a wait ends in the future', () => {
  fc.assert(
    fc.property(facts, (f) => {
      const c = build(f);
      const { step, reason } = decideOn(c);
      expect(reason).toMatch(/^\S.{5,}\S$/);
      expect(reason).not.toMatch(/undefined|null|NaN|\[object| {2}/);
      if (step.do === 'block') expect(step.block.needs).toMatch(/\w\.$/);
      if (step.do === 'wait' && step.until !== undefined)
        expect(step.until).toSatisfy((until) => Number.isFinite(until) && until > c.now);
    }),
    { ...RUNS, numRuns: 4000 },
  );
});

it('decides the same on a doubled signal, and leaves its input alone', () => {
  fc.assert(
    fc.property(facts, (f) => {
      const c = build(f);
      const before = JSON.stringify(c);
      const first = decideOn(c);
      expect(JSON.stringify(c)).toBe(before);
      // Memory travels through Temporal as JSON.
      expect(decideOn({ ...c, memory: JSON.parse(JSON.stringify(first.memory)) })).toEqual(first);
    }),
    { ...RUNS, numRuns: 1000 },
  );
});

it('decides as if strangers had said nothing', () => {
  fc.assert(
    fc.property(facts, (f) => {
      const c = build(f);
      const { step, reason } = decideOn({
        ...c,
        comments: c.comments.filter(({ standing }) => standing !== 'stranger'),
      });
      expect(decideOn(c)).toMatchObject({ step, reason });
    }),
    { ...RUNS, numRuns: 1000 },
  );
});

describe('the generated pull requests', () => {
  const ROUTES: Record<string, (f: Facts) => boolean> = {
    approval: (f) => isApproved(f) && !isJudgedWell(f),
    judge: (f) => !isApproved(f) && isJudgedWell(f),
    docs_only: (f) => f.route === 'docs_only' && !isApproved(f),
    'adopt.merge': (f) => f.route === 'adopt.merge' && !isApproved(f),
    queue: (f) => f.queue,
  };
  let samples: Facts[];
  let merged: Facts[];
  beforeAll(() => {
    samples = [...fc.sample(facts, RUNS), ...fc.sample(calmFacts, CALM_RUNS)];
    merged = samples.filter((f) => objectionsTo(f).length === 0 && decideOn(build(f)).step.do === 'merge');
  });

  /** Each way to add one hold to a pull request. */
  function withEachHold(f: Facts): Facts[] {
    const saying = (what: Facts['talk'][number]['what'], beforePush = false): Facts => ({
      ...f,
      talk: [...f.talk, { who: 'colleague', what, channel: 'conversation', beforePush }],
    });
    return [
      saying('says-wait'),
      saying('says-wait-to-someone'),
      saying('says-wait-as-only-the-agent-understands'),
      saying('/gru hold'),
      { ...saying('approves', true), reviewRequested: 'colleague' },
      { ...f, reportedHold: 'in the issue' },
      { ...f, reportedHold: 'by the operator' },
      { ...f, otherLabel: 'holds the pull request' },
      { ...f, otherLabel: 'holds the issue' },
    ];
  }

  function brokenAlone(among: Facts[]): Set<string> {
    return new Set(among.map((f) => objectionsTo(f)).flatMap((names) => (names.length === 1 ? names : [])));
  }

  it.each(Object.entries(ROUTES))('reach a merge by %s, and each kind of hold alone stops it', (_, isOnRoute) => {
    const onRoute = merged.filter(isOnRoute).slice(0, 50);
    expect(onRoute).toHaveLength(50);
    // The judge has read the request and is confident, so only the hold is in the way.
    const judged = onRoute.map((f) => ({ ...f, confidence: 10 as const, judgeMissedLastWord: false }));
    const held = [...onRoute, ...judged].flatMap(withEachHold).filter((f) => objectionsTo(f, HOLDS).length > 0);
    expect(held.filter((f) => decideOn(build(f)).step.do === 'merge')).toEqual([]);
    expect([...brokenAlone(held)]).toEqual(expect.arrayContaining(Object.keys(HOLDS)));
  });

  it('reach a merge after each kind of request has been lifted', () => {
    const said = merged.flatMap(({ talk }) => talk.flatMap(({ who, what }) => (who === 'maintainer' ? what : [])));
    expect(new Set(said.filter((what) => /wait|gru hold/.test(what))).size).toBe(4);
    expect(new Set(merged.flatMap(({ reportedHold }) => reportedHold ?? [])).size).toBe(2);
  });

  it("reach a merge without CI, past a failed optional check, and with a bot's approval for a branch rule", () => {
    expect(merged.filter((f) => f.checks.length === 0).length).toBeGreaterThan(10);
    expect(merged.filter(isPreviewOverruled).length).toBeGreaterThan(10);
    const onlyBotApproves = ({ talk }: Facts) => talk.every(({ who, what }) => what !== 'approves' || who === 'bot');
    expect(merged.filter((f) => f.requiredApprovals > 0 && onlyBotApproves(f))).not.toEqual([]);
  });

  it('include, for each rule of the oracle, some that break it alone', () => {
    expect(brokenAlone(samples)).toEqual(new Set(Object.keys(FORBIDDEN)));
  });
});
