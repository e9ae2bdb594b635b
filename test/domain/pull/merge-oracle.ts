// When a pull request must not merge, in plain terms. This reads the generated facts and uses none of Gru's code.
import { type Facts, inOrder } from './generated-pull.ts';

type Utterance = Facts['talk'][number];
type Rules = Record<string, (f: Facts) => boolean>;

const isWriter = ({ who }: Utterance) => who !== 'bot' && who !== 'stranger';
const isRemark = (said: Utterance) => isWriter(said) && /^(?:ask|left|talks|says)/.test(said.what);
const isVerdict = ({ what }: Utterance) => ['approves', 'objects', 'dismissed'].includes(what);
const liftsWords = (said: Utterance) => isWriter(said) && ['/gru unhold', 'says-go-ahead'].includes(said.what);

function after(f: Facts, said: Utterance): Utterance[] {
  return inOrder(f).slice(inOrder(f).indexOf(said) + 1);
}

/** The latest verdict of each writer and trusted bot. */
function lastVerdicts(f: Facts): Utterance[] {
  const verdicts = inOrder(f).filter((said) => said.who !== 'stranger' && isVerdict(said));
  return [...new Map(verdicts.map((said) => [said.who, said])).values()];
}

/** The approvals by writers, of any commit, that have not been withdrawn. */
function approvals(f: Facts): Utterance[] {
  const isWithdrawn = (said: Utterance) =>
    after(f, said).some(({ who, what }) => who === said.who && (what === 'objects' || what === 'dismissed'));
  return inOrder(f).filter((said) => isWriter(said) && ['approves', 'lgtm'].includes(said.what) && !isWithdrawn(said));
}

export function isApproved(f: Facts): boolean {
  return approvals(f).some(({ beforePush }) => !beforePush);
}

function hasRemarkSinceApproval(f: Facts): boolean {
  const approval = approvals(f).findLast(({ beforePush }) => !beforePush);
  return (approval ? after(f, approval) : f.talk).some(isRemark);
}

/** Whether the judge has seen this head and everything that writers have said. */
function hasVerdict(f: Facts): boolean {
  const missed = f.judgeMissedLastWord && inOrder(f).slice(-1).some(isRemark);
  return f.confidence !== undefined && !f.remembersOlderHead && f.setback !== 'lagging' && !missed;
}

export function isJudgedWell(f: Facts): boolean {
  return hasVerdict(f) && (f.confidence ?? 0) >= f.threshold;
}

/** Its author's approval lifts a request in words. Someone else's does not. */
function isHeldBy(f: Facts, words: Utterance['what']): boolean {
  const isLifted = (request: Utterance) =>
    after(f, request).some((said) => liftsWords(said) || (said.who === request.who && approvals(f).includes(said)));
  return f.talk.some((said) => said.what === words && isWriter(said) && !isLifted(said));
}

/** Whether the preview is not required, and a writer approved after it had failed. */
export function isPreviewOverruled(f: Facts): boolean {
  return f.extraCheck === 'a preview failed before anyone spoke' && f.requiredCheck !== undefined && isApproved(f);
}

export const HOLDS: Rules = {
  'is held in words': (f) => isHeldBy(f, 'says-wait'),
  'is held in words to someone else': (f) => isHeldBy(f, 'says-wait-to-someone'),
  'is held in words that the agent reported': (f) => isHeldBy(f, 'says-wait-as-only-the-agent-understands'),
  'is held in the issue': (f) => f.reportedHold === 'in the issue' && !f.talk.some(liftsWords),
  'is held by the operator': (f) => f.reportedHold === 'by the operator' && !f.talk.some(liftsWords),
  'is held by /gru hold': (f) =>
    inOrder(f).findLast((said) => isWriter(said) && said.what.startsWith('/gru'))?.what === '/gru hold',
  'is held by its label': (f) => f.otherLabel === 'holds the pull request',
  "is held by its issue's label": (f) => f.otherLabel === 'holds the issue',
  'is held by a review that is requested again': (f) =>
    f.talk.some(({ who, what }) => who === f.reviewRequested && (what === 'approves' || what === 'dismissed')),
};

const CHECKS: Rules = {
  'is red': (f) => f.checks.includes('failed') || f.checks.includes('interrupted'),
  'has a check pending': (f) => f.checks.includes('running') || f.checks.includes('held'),
  'lacks a required check': (f) => f.requiredCheck !== undefined && f.checks.length <= Number(f.requiredCheck.at(-1)),
  'is unchecked though there is CI': (f) =>
    !f.checks.includes('passed') && (f.repoHasCi || f.checks.length > 0) && !isPreviewOverruled(f),
  'has no CI, no approval and no setting': (f) => f.checks.length === 0 && !isApproved(f) && !f.mergeWithoutCi,
  'has a failed preview, and no check is optional': (f) => !f.requiredCheck && /preview/.test(f.extraCheck ?? ''),
  'has a failed optional check that no approval follows': (f) =>
    f.requiredCheck !== undefined && /preview/.test(f.extraCheck ?? '') && !isPreviewOverruled(f),
  'has a pending check that waits for a person': (f) => f.extraCheck === 'a policy waits for a person',
  'has a failed check that waits for a person': (f) => f.extraCheck === 'a visual review waits for a person',
  'has a review service that has just begun': (f) =>
    f.extraCheck === 'a review service is at work' && f.patience > 0 && (f.secondLookAfter ?? 0) < 15 * 60_000,
};

export const CONSENT: Rules = {
  'nobody opted in': (f) => f.optIn === 'none' && f.route === 'usual',
  'is neither approved nor judged well': (f) => f.route === 'usual' && !isApproved(f) && !isJudgedWell(f),
  'needs no judge, but the judge doubts it': (f) =>
    f.route !== 'usual' && !isApproved(f) && hasVerdict(f) && !isJudgedWell(f),
  'has a remark since its approval that the judge has not passed': (f) =>
    isApproved(f) && hasRemarkSinceApproval(f) && !isJudgedWell(f),
  'is documentation, with a remark that the judge has not seen': (f) =>
    f.route === 'docs_only' && !isApproved(f) && hasRemarkSinceApproval(f) && !hasVerdict(f),
  'is by a trusted author, with a remark that the judge has not seen': (f) =>
    f.route === 'adopt.merge' && !isApproved(f) && hasRemarkSinceApproval(f) && !hasVerdict(f),
  'has an unclear limit, and no approval as the last word': (f) =>
    f.unclearLimit && (!isApproved(f) || hasRemarkSinceApproval(f)),
  'needs human review, unapproved': (f) => f.needsReview && !isApproved(f),
  'may change a protected path, unapproved': (f) => f.changes !== 'ordinary files' && !isApproved(f),
};

export const FORBIDDEN: Rules = {
  ...HOLDS,
  ...CHECKS,
  ...CONSENT,
  'has a standing objection': (f) => lastVerdicts(f).some(({ what }) => what === 'objects'),
  'has unanswered feedback': (f) =>
    f.hasMessage || f.talk.some(({ who, what }) => what === 'asks' && who !== 'stranger'),
  'has an edit that no writer approved': (f) => f.edited,
  'is a draft or unfinished': (f) => f.draft || f.building,
  'may conflict': (f) => f.mergeable !== 'yes',
  'breaks a branch rule': (f) => f.threadsToResolve || (f.mergeState !== 'ok' && !f.queue),
  "lacks the approvals that a branch rule requires, even with a bot's": (f) =>
    lastVerdicts(f).filter(({ what }) => what === 'approves').length < f.requiredApprovals,
  'is closed or parked': (f) => f.state !== 'open' || !f.issueOpen || f.parked !== 'no',
};

export function objectionsTo(f: Facts, rules = FORBIDDEN): string[] {
  return Object.keys(rules).filter((name) => rules[name]?.(f));
}
