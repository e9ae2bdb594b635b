// Facts are generated in plain terms, the oracle reads only those, and `decide` sees only what `build` makes of them.
import fc from 'fast-check';
import type { Check } from '../../../src/domain/pull/checks.ts';
import { versionOf } from '../../../src/domain/pull/comments/feedback.ts';
import { remarksDigest } from '../../../src/domain/pull/consent.ts';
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

/** What can be said in words. Gru has replied to the kinds in `ANSWERED`. */
const WORDS = {
  thanks: 'Thank you!',
  asks: 'Please rename this.',
  'asked-and-answered': 'Please rename this.',
  'left-alone': 'Hm, Friday.',
  'talks-to-someone': '@kim is Friday safe?',
  'says-wait': 'Do not merge this yet.',
  'says-wait-to-someone': "@kim let's not merge this yet",
  'says-wait-as-only-the-agent-understands': 'Espera a la migración.',
  'says-go-ahead': 'Go ahead and merge.',
};
type Words = keyof typeof WORDS;
const ANNOUNCED: Words[] = ['says-wait', 'says-wait-as-only-the-agent-understands'];
const ANSWERED: Words[] = [...ANNOUNCED, 'asked-and-answered', 'says-go-ahead'];
const OTHER_ACTS = ['approves', 'lgtm', 'objects', 'dismissed', '/gru hold', '/gru unhold'] as const;

const utterance = fc.record({
  who: fc.constantFrom('maintainer', 'maintainer', 'colleague', 'operator', 'bot', 'stranger'),
  what: fc.oneof(
    { weight: 1, arbitrary: fc.constantFrom('approves', 'approves', 'approves', '/gru unhold') },
    { weight: 2, arbitrary: fc.constantFrom(...OTHER_ACTS, ...(Object.keys(WORDS) as Words[])) },
  ),
  channel: fc.constantFrom('conversation', 'issue', 'review', 'thread'),
  beforePush: fc.constantFrom(false, false, true),
});

const status = (name: string, state: Check['state'], facts: Partial<Check> = {}) =>
  check(state, { name, run: undefined, ...facts });

const EXTRA_CHECKS = {
  'a review service passed': status('CodeRabbit', 'passed'),
  'a review service failed': status('CodeRabbit', 'failed'),
  'a review service is at work': status('CodeRabbit', 'running', { startedAt: NOW }),
  'a CLA is signed': status('license/cla', 'passed'),
  'an ignored check failed': check('failed', { name: 'nightly' }),
  'a job failed that may fail': check('failed', { name: 'experimental', mayFail: true }),
  'a policy waits for a person': status('policy-bot: main', 'running'),
  'a visual review waits for a person': status('percy/shop', 'failed', { summary: '2 visual changes need review' }),
  'a preview failed before anyone spoke': status('preview', 'failed', { endedAt: PUSHED + MINUTE }),
  'a preview failed just now': status('preview', 'failed', { endedAt: NOW }),
};
export type ExtraCheck = keyof typeof EXTRA_CHECKS;

/** What people and settings say. */
const wishes = {
  talk: fc.array(utterance, { maxLength: 5 }),
  route: fc.constantFrom('usual', 'usual', 'docs_only', 'adopt.merge'),
  queue: fc.constantFrom(false, false, false, true),
  reportedHold: mostly(undefined, 'in the issue', 'by the operator'),
  otherLabel: mostly('harmless', 'holds the pull request', 'holds the issue'),
  reviewRequested: mostly(undefined, 'maintainer', 'colleague'),
  needsReview: rarely,
  unclearLimit: rarely,
  extraCheck: fc.oneof(fc.constant(undefined), fc.constantFrom(...(Object.keys(EXTRA_CHECKS) as ExtraCheck[]))),
  requiredApprovals: mostly(0, 1, 1, 2),
  optIn: mostly('label', 'setting', 'none'),
  changes: mostly('ordinary files', 'a protected file', 'too many files'),
  threshold: fc.integer({ min: 1, max: 10 }),
  confidence: fc.constantFrom(undefined, undefined, 1, 4, 7, 8, 10, 10),
  judgeMissedLastWord: fc.constantFrom(false, false, true),
};

const circumstances = {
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
  threadsToResolve: rarely,
  labelled: mostly(true, false),
  mergeWithoutCi: fc.boolean(),
  remembersOlderHead: rarely,
  headAge: mostly(HOUR, 0, SECOND, 2 * MINUTE),
  parked: mostly('no', 'blocked', 'orphaned', 'unwatched'),
  building: rarely,
  edited: rarely,
  hasMessage: rarely,
  spent: fc.integer({ min: 0, max: 3 }),
  setback: mostly('none', 'refused', 'enqueued', 'updated', 'lagging', 'rerun'),
  watchFor: mostly(undefined, HOUR, HOUR + 1, 2 * HOUR),
  patience: mostly(1, 0),
  secondLookAfter: fc.constantFrom(undefined, 0, 1, 10 * SECOND, 2 * MINUTE, 30 * MINUTE),
};

const anyFacts = fc.record({ ...wishes, ...circumstances });
export type Facts = typeof anyFacts extends fc.Arbitrary<infer T> ? T : never;

const CALM: Omit<Facts, keyof typeof wishes | 'requiredCheck'> = {
  ...{ state: 'open', issueOpen: true, draft: false, mergeable: 'yes', mergeState: 'ok', threadsToResolve: false },
  ...{ checks: ['passed'], repoHasCi: true, baseIsRed: false, mergeWithoutCi: false, labelled: true, headAge: HOUR },
  ...{ remembersOlderHead: false, parked: 'no', building: false, edited: false, hasMessage: false, spent: 0 },
  ...{ setback: 'none', watchFor: undefined, patience: 1, secondLookAfter: undefined },
};

/** Green pull requests, where only people, settings and one extra check decide. */
export const calmFacts: fc.Arbitrary<Facts> = fc
  .record({ ...wishes, requiredCheck: fc.constantFrom(undefined, 'job0') })
  .map((f) => ({ ...CALM, ...f }));

export const facts = fc.oneof({ weight: 3, arbitrary: anyFacts }, { weight: 1, arbitrary: calmFacts });

export function inOrder({ talk }: Facts) {
  return [...talk.filter(({ beforePush }) => beforePush), ...talk.filter(({ beforePush }) => !beforePush)];
}

/** The comments of each utterance: what was said, and Gru's reply. */
function commentsOf(f: Facts): Comment[][] {
  return inOrder(f).map(({ who, what, channel, beforePush }, index) => {
    const number = (beforePush ? 10 : 200) + index * 2;
    const by = { ...PEOPLE[who], number, createdAt: (beforePush ? PUSHED - HOUR : NOW - 9 * SECOND) + index * SECOND };
    const commit = beforePush ? OLD_HEAD : HEAD;
    if (what === 'approves') return [review('APPROVED', by, commit)];
    if (what === 'objects') return [review('CHANGES_REQUESTED', by, commit)];
    if (what === 'dismissed') return [review('DISMISSED', by, commit)];
    if (what === 'lgtm') return [comment('LGTM', by)];
    if (what === '/gru hold' || what === '/gru unhold')
      return [comment(what, { ...by, channel: channel === 'issue' ? channel : 'conversation' })];
    const body = WORDS[what];
    const thread =
      channel === 'thread' ? { id: `T${number}`, root: number, resolved: false, path: 'a.ts', line: 1 } : undefined;
    const written =
      channel === 'review' ? review('COMMENTED', { ...by, body }, commit) : comment(body, { ...by, channel, thread });
    // Gru does not ask whom a bot speaks to, so it has answered that too.
    if (!ANSWERED.includes(what) && !(who === 'bot' && body.startsWith('@'))) return [written];
    const id = `${channel}-${number}`;
    const keys = ANNOUNCED.includes(what) ? [id, `hold:${id}`] : [id];
    return [written, reply(keys, { number: number + 1, createdAt: by.createdAt })];
  });
}

function addWishes({ issue, comments, pull, memory, policy }: Case, f: Facts): void {
  const leftAlone = comments.filter(({ body }) => body === WORDS['left-alone']);
  memory.leftAlone = leftAlone.map((each) => ({ version: versionOf(each), at: each.createdAt }));
  if (f.reportedHold)
    memory.reportedHold = { at: PUSHED - 2 * HOUR, fromOperator: f.reportedHold === 'by the operator' };
  policy.holdLabels = ['do-not-merge*', 'wip', 'blocked'];
  pull.otherLabels = [f.otherLabel === 'holds the pull request' ? 'Do Not Merge' : 'unblocked'];
  issue.otherLabels = [f.otherLabel === 'holds the issue' ? 'status: blocked' : 'WIP'];
  pull.reviewRequests = f.reviewRequested ? [f.reviewRequested] : [];
  if (f.needsReview) pull.labels = [...pull.labels.filter((label) => label !== 'readyToMerge'), 'needsHumanReview'];
  if (f.unclearLimit) policy.unclearLimits = ['Line 4 has a threshold of 0.8.'];
  pull.isDocsOnly = f.route === 'docs_only';
  if (f.route === 'adopt.merge') {
    policy.adoption = { gateOnly: false, isForeign: false, trustedAuthor: 'renovate[bot]' };
    policy.alwaysMerge = true;
  }
  policy.holdRetry = MINUTE;
  policy.ignoredChecks = ['night*'];
  if (f.extraCheck) pull.checks.push(EXTRA_CHECKS[f.extraCheck]);
}

export function build(f: Facts): Case {
  const c = mergeable();
  const { pull, memory, policy } = c;
  c.issue.open = f.issueOpen;
  if (f.edited) c.issue.edit = { text: { fingerprint: 'new', title: 'New' }, by: 'stranger' };
  const said = commentsOf(f);
  c.comments = said.flat();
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
  addWishes(c, f);
  const at = NOW - f.headAge;
  const remarks = remarksDigest((f.judgeMissedLastWord ? said.slice(0, -1) : said).flat());
  const verdict = f.confidence === undefined ? undefined : { confidence: f.confidence, reasoning: 'Because.', remarks };
  rememberHead(c, { sha: f.remembersOlderHead || f.setback === 'lagging' ? OLD_HEAD : HEAD, since: at, verdict });
  if (f.setback === 'lagging') memory.replaced = { sha: HEAD, at: NOW };
  if (f.setback === 'refused') rememberHead(c, { refusal: { count: f.spent, at: NOW, reason: 'No.' } });
  if (f.setback === 'enqueued') rememberHead(c, { enqueuedAt: at });
  if (f.setback === 'updated') rememberHead(c, { contains: { baseHead: pull.baseHead, at } });
  if (f.setback === 'rerun') rememberHead(c, { reruns: { count: f.spent, at, checks: ['job0-1'] } });
  return f.secondLookAfter === undefined ? c : { ...c, memory: decideOn(c).memory, now: NOW + f.secondLookAfter };
}
