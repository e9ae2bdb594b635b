import fc from 'fast-check';
import { beforeAll, describe, expect, it } from 'vitest';
import type { Check } from '../../../src/domain/pull/checks.ts';
import type { Comment } from '../../../src/domain/pull/conversation.ts';
import {
  type Case,
  check,
  comment,
  decideOn,
  HEAD,
  HOUR,
  MINUTE,
  mergeable,
  NOW,
  OLD_HEAD,
  PUSHED,
  rememberHead,
  reply,
  review,
  SECOND,
} from './case.ts';

// Facts are generated in plain terms, the oracle reads only those, and `decide` sees only what `build` makes of them.

const RUNS = { seed: 20260115, numRuns: 10_000 };

/** A uniformly random pull request would almost never merge. */
function mostly<const T>(usual: T, ...others: T[]): fc.Arbitrary<T> {
  return fc.oneof({ weight: 12, arbitrary: fc.constant(usual) }, { weight: 1, arbitrary: fc.constantFrom(...others) });
}
const rarely = mostly(false, true);

const PEOPLE = {
  maintainer: { author: 'maintainer', standing: 'writer' },
  colleague: { author: 'colleague', standing: 'writer' },
  operator: { author: 'gru', standing: 'self' },
  bot: { author: 'linter[bot]', standing: 'bot' },
  stranger: { author: 'stranger', standing: 'stranger' },
} as const;

const utterance = fc.record({
  who: fc.constantFrom('maintainer', 'colleague', 'operator', 'bot', 'stranger'),
  what: fc.constantFrom('approves', 'approves', 'lgtm', 'objects', 'dismissed', 'asks', 'asked-and-answered', 'thanks'),
  channel: fc.constantFrom('conversation', 'issue', 'review', 'thread'),
  beforePush: fc.constantFrom(false, false, true),
});

const facts = fc.record({
  state: mostly('open', 'closed', 'merged'),
  issueOpen: mostly(true, false),
  draft: rarely,
  mergeable: mostly('yes', 'conflict', 'unknown'),
  mergeState: mostly('ok', 'behind', 'blocked', 'unknown'),
  checks: fc.array(
    fc.oneof(
      { weight: 3, arbitrary: fc.constant('passed' as const) },
      fc.constantFrom<Check['state']>('passed', 'skipped', 'failed', 'interrupted', 'running', 'held'),
    ),
    { maxLength: 3 },
  ),
  repoHasCi: fc.boolean(),
  baseIsRed: rarely,
  requiredCheck: mostly(undefined, 'job0', 'job2'),
  requiredApprovals: mostly(0, 1, 2),
  threadsToResolve: rarely,
  queue: rarely,
  talk: fc.array(utterance, { maxLength: 4 }),
  optIn: fc.constantFrom('label', 'label', 'setting', 'none'),
  labelled: mostly(true, false),
  mergeWithoutCi: fc.boolean(),
  threshold: fc.integer({ min: 1, max: 10 }),
  confidence: fc.option(fc.integer({ min: 1, max: 10 }), { nil: undefined }),
  remembersOlderHead: rarely,
  headAge: mostly(HOUR, 0, SECOND, 2 * MINUTE),
  parked: mostly('no', 'blocked', 'orphaned', 'unwatched'),
  building: rarely,
  edited: rarely,
  changes: mostly('ordinary files', 'a protected file', 'too many files'),
  hasMessage: rarely,
  spent: fc.integer({ min: 0, max: 3 }),
  setback: mostly('none', 'refused', 'enqueued', 'updated', 'lagging', 'rerun'),
  watchFor: mostly(undefined, HOUR, HOUR + 1, 2 * HOUR),
  patience: mostly(1, 0),
  secondLookAfter: fc.constantFrom(undefined, 0, 1, 10 * SECOND, 2 * MINUTE, 30 * MINUTE),
});
type Facts = typeof facts extends fc.Arbitrary<infer T> ? T : never;

function inOrder({ talk }: Facts) {
  return [...talk.filter(({ beforePush }) => beforePush), ...talk.filter(({ beforePush }) => !beforePush)];
}

function commentsOf(f: Facts): Comment[] {
  return inOrder(f).flatMap(({ who, what, channel, beforePush }, index) => {
    const number = (beforePush ? 10 : 200) + index * 2;
    const by = { ...PEOPLE[who], number, createdAt: (beforePush ? PUSHED - HOUR : NOW - 9 * SECOND) + index * SECOND };
    const commit = beforePush ? OLD_HEAD : HEAD;
    if (what === 'approves') return review('APPROVED', by, commit);
    if (what === 'objects') return review('CHANGES_REQUESTED', by, commit);
    if (what === 'dismissed') return review('DISMISSED', by, commit);
    if (what === 'lgtm') return comment('LGTM', by);
    const body = what === 'thanks' ? 'Thank you!' : 'Please rename this.';
    const thread =
      channel === 'thread' ? { id: `T${number}`, root: number, resolved: false, path: 'a.ts', line: 1 } : undefined;
    const written =
      channel === 'review' ? review('COMMENTED', { ...by, body }, commit) : comment(body, { ...by, channel, thread });
    if (what !== 'asked-and-answered') return written;
    return [written, reply([`${channel}-${number}`], { number: number + 1, createdAt: by.createdAt })];
  });
}

function build(f: Facts): Case {
  const c = mergeable();
  const { pull, memory, policy } = c;
  c.issue.open = f.issueOpen;
  if (f.edited) c.issue.edit = { text: { fingerprint: 'new', title: 'New' }, by: 'stranger' };
  c.comments = commentsOf(f);
  pull.protection = f.changes === 'too many files' ? 'unreadable' : f.changes === 'a protected file' ? ['.gru/a'] : [];
  Object.assign(pull, { state: f.state, draft: f.draft, mergeable: f.mergeable, mergeState: f.mergeState });
  pull.checks = f.checks.map((state, index) => check(state, { name: `job${index}` }));
  pull.baseChecks = f.repoHasCi ? [check(f.baseIsRed ? 'failed' : 'passed', { name: 'job0' })] : [];
  pull.workflows = f.repoHasCi ? ['CI'] : [];
  pull.checksPulls = f.repoHasCi;
  pull.unresolvedThreads = f.threadsToResolve ? 1 : 0;
  pull.labels = pull.labels.filter((label) => (label === 'autoMerge' ? f.optIn === 'label' : f.labelled));
  Object.assign(pull.rules, {
    requiredChecks: f.requiredCheck ? [f.requiredCheck] : [],
    approvals: f.requiredApprovals,
    resolvedThreads: f.threadsToResolve,
    queue: f.queue,
  });

  const { mergeWithoutCi, threshold, building, hasMessage, watchFor } = f;
  Object.assign(policy, {
    mergeWithoutCi,
    threshold,
    building,
    hasMessage,
    watchFor,
    alwaysMerge: f.optIn === 'setting',
  });
  for (const key of ['grace', 'settle', 'rerunBackoff', 'ciTimeout'] as const) policy[key] *= f.patience;

  Object.assign(memory, {
    fixAttempts: f.spent,
    failedUpdates: f.spent,
    botRounds: f.spent * 2,
    orphaned: f.parked === 'orphaned',
    unwatched: f.parked === 'unwatched',
  });
  if (f.parked === 'blocked') memory.block = { reason: 'It is stuck', needs: 'Help.', until: 'ci-green', known: [] };
  const at = NOW - f.headAge;
  const verdict = f.confidence === undefined ? undefined : { confidence: f.confidence, reasoning: 'Because.' };
  rememberHead(c, { sha: f.remembersOlderHead || f.setback === 'lagging' ? OLD_HEAD : HEAD, since: at, verdict });
  if (f.setback === 'lagging') memory.replaced = { sha: HEAD, at: NOW };
  if (f.setback === 'refused') rememberHead(c, { refusal: { count: f.spent, at: NOW, reason: 'No.' } });
  if (f.setback === 'enqueued') rememberHead(c, { enqueuedAt: at });
  if (f.setback === 'updated') rememberHead(c, { contains: { baseHead: pull.baseHead, at } });
  if (f.setback === 'rerun') rememberHead(c, { reruns: { count: f.spent, at, checks: ['job0-1'] } });
  return f.secondLookAfter === undefined ? c : { ...c, memory: decideOn(c).memory, now: NOW + f.secondLookAfter };
}

/** The latest verdict of each writer and trusted bot. */
function lastVerdicts(f: Facts) {
  const verdicts = inOrder(f).filter(
    ({ who, what }) => who !== 'stranger' && ['approves', 'objects', 'dismissed'].includes(what),
  );
  return [...new Map(verdicts.map((said) => [said.who, said])).values()];
}

function isApproved(f: Facts): boolean {
  const yes = [
    ...lastVerdicts(f).filter(({ what }) => what === 'approves'),
    ...f.talk.filter(({ what }) => what === 'lgtm'),
  ];
  return yes.some(({ who, beforePush }) => who !== 'bot' && who !== 'stranger' && !beforePush);
}

function isJudgedWell(f: Facts): boolean {
  return !f.remembersOlderHead && f.setback !== 'lagging' && (f.confidence ?? 0) >= f.threshold;
}

const FORBIDDEN: Record<string, (f: Facts) => boolean> = {
  'is red': (f) => f.checks.includes('failed') || f.checks.includes('interrupted'),
  'has a check pending': (f) => f.checks.includes('running') || f.checks.includes('held'),
  'lacks a required check': (f) => f.requiredCheck !== undefined && f.checks.length <= Number(f.requiredCheck.at(-1)),
  'is unchecked though there is CI': (f) => !f.checks.includes('passed') && (f.repoHasCi || f.checks.length > 0),
  'has no CI, no approval and no setting': (f) => f.checks.length === 0 && !isApproved(f) && !f.mergeWithoutCi,
  'has a standing objection': (f) => lastVerdicts(f).some(({ what }) => what === 'objects'),
  'has unanswered feedback': (f) =>
    f.hasMessage || f.talk.some(({ who, what }) => what === 'asks' && who !== 'stranger'),
  'nobody opted in': (f) => f.optIn === 'none',
  'is neither approved nor judged well': (f) => !isApproved(f) && !isJudgedWell(f),
  'may change a protected path, unapproved': (f) => f.changes !== 'ordinary files' && !isApproved(f),
  'has an edit that no writer approved': (f) => f.edited,
  'is a draft or unfinished': (f) => f.draft || f.building,
  'may conflict': (f) => f.mergeable !== 'yes',
  'breaks a branch rule': (f) =>
    f.threadsToResolve ||
    (f.mergeState !== 'ok' && !f.queue) ||
    lastVerdicts(f).filter(({ what }) => what === 'approves').length < f.requiredApprovals,
  'is closed or parked': (f) => f.state !== 'open' || !f.issueOpen || f.parked !== 'no',
};

function objectionsTo(f: Facts): string[] {
  return Object.keys(FORBIDDEN).filter((name) => FORBIDDEN[name]?.(f));
}

it('never merges a head that the oracle forbids', () => {
  fc.assert(
    fc.property(facts, (f) => {
      const { step } = decideOn(build(f));
      if (step.do === 'merge') expect([step.head, ...objectionsTo(f)]).toEqual([HEAD]);
    }),
    RUNS,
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
    { ...RUNS, numRuns: 2000 },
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
    RUNS,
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
    { ...RUNS, numRuns: 2000 },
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
    { ...RUNS, numRuns: 2000 },
  );
});

describe('the generated pull requests', () => {
  let samples: Facts[];
  beforeAll(() => {
    samples = fc.sample(facts, RUNS);
  });

  it('reach a merge by every route', () => {
    const merged = samples.filter((f) => decideOn(build(f)).step.do === 'merge');
    expect(merged.length).toBeGreaterThan(200);
    expect(merged.filter((f) => !isJudgedWell(f)).length).toBeGreaterThan(10);
    expect(merged.filter((f) => !isApproved(f)).length).toBeGreaterThan(10);
    expect(merged.filter((f) => f.checks.length === 0).length).toBeGreaterThan(10);
    expect(merged.filter((f) => f.queue).length).toBeGreaterThan(10);
  });

  it('include, for each rule of the oracle, some that break it alone', () => {
    const alone = samples.map(objectionsTo).filter((objections) => objections.length === 1);
    expect(new Set(alone.flat())).toEqual(new Set(Object.keys(FORBIDDEN)));
  });
});
