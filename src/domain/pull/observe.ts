import { digest } from '../core/digest.ts';
import { waitsForPerson } from './check-kinds.ts';
import { isRed, namesOf } from './checks.ts';
import { remarksDigest } from './consent.ts';
import { type Feedback, objectors } from './conversation.ts';
import { checkRulesOf, isTest } from './counted-checks.ts';
import { type HeadMemory, type Memory, nextHead } from './memory.ts';
import type { Policy, Pull, Snapshot } from './snapshot.ts';

const MAX_PENDING = 500;
const MAX_FAILED = 50;

/** Updates the memory from a snapshot: notes what is new, and when each condition began. */
export function observe(snapshot: Snapshot, feedback: Feedback[], memory: Memory, policy: Policy, now: number): Memory {
  const ids = feedback.slice(0, MAX_PENDING).map(({ id }) => id);
  const grew = ids.some((id) => !memory.pending.ids.includes(id));
  const first = ids.some((id) => memory.pending.ids.includes(id)) ? memory.pending.first : now;
  const next = {
    ...memory,
    pending: { ids, since: grew ? now : memory.pending.since, first: ids.length > 0 ? first : undefined },
  };
  const { pull } = snapshot;
  if (!pull) return next;

  const lastComment = snapshot.comments.findLast(({ channel }) => channel === 'conversation')?.number ?? 0;
  if (memory.head && isLagging(pull, memory, policy, now)) {
    return { ...next, head: { commentFloor: lastComment, ...memory.head } };
  }
  const isKnown = memory.head?.sha === pull.head;
  const known: HeadMemory = memory.head && isKnown ? memory.head : nextHead(memory, pull.head, now);
  const passed = namesOf(pull.checks.filter(({ state }) => state === 'passed'));
  return {
    ...next,
    head: observeHead(snapshot, pull, { ...known, commentFloor: known.commentFloor ?? lastComment, lastComment }, now),
    failedChecks: stillFailed(pull, passed, memory),
    lookedAt: memory.lookedAt?.filter((name) => !passed.includes(name)),
    // A head that Gru does not know was pushed by a person.
    selfLifts: isKnown ? memory.selfLifts : undefined,
    replaced: undefined,
    // An order from the queue of another base means nothing here.
    landing: memory.landing?.base === pull.base ? memory.landing : undefined,
    watchingSince: memory.watchingSince ?? now,
    readySince: pull.draft ? undefined : (memory.readySince ?? now),
    sawChecks: memory.sawChecks || pull.checks.some((check) => isTest(check, checkRulesOf(pull, policy))),
    // Ignore a removal from the merge queue that happened before this head was queued.
    seenEjection: known.enqueuedAt === undefined ? pull.ejection?.id : memory.seenEjection,
  };
}

/**
 * Whether GitHub still shows the head that Gru's last push replaced. After the grace period, assume that someone
 * restored that head.
 */
export function isLagging(pull: Pull, { replaced }: Memory, policy: Policy, now: number): boolean {
  return replaced?.sha === pull.head && now < replaced.at + policy.grace;
}

/** Skips an Actions run that failed without starting a job: once it does start, its jobs appear under other names. */
function stillFailed({ checks }: Pull, passed: string[], { failedChecks = [] }: Memory): string[] {
  const failures = checks.filter((check) => check.state === 'failed' && !waitsForPerson(check));
  const failed = namesOf(failures.filter(({ run }) => !run || run.jobId !== undefined));
  return [...new Set([...failed, ...failedChecks.filter((name) => !passed.includes(name))])].slice(0, MAX_FAILED);
}

function observeHead({ comments }: Snapshot, pull: Pull, head: HeadMemory, now: number): HeadMemory {
  const checks = digest(pull.checks.map(({ id, state }) => [id, state]));
  const ci = head.ci?.digest === checks ? head.ci : { digest: checks, since: now };
  const unclear = pull.mergeable === 'unknown' || pull.mergeState === 'unknown' || pull.mergeState === 'blocked';
  const explained =
    pull.draft ||
    pull.reviewRequired ||
    pull.checks.some(waitsForPerson) ||
    objectors(comments).length > 0 ||
    (pull.rules.resolvedThreads && pull.unresolvedThreads > 0);
  const skipped = pull.checks.filter(({ state }) => state === 'skipped').map(({ id }) => id);
  // A person removes the label to ask for a new verdict from the judge.
  const overruled = head.verdict?.announced && !pull.labels.includes('needsHumanReview');
  const remarks = remarksDigest(comments);
  const isOutdated = (head.base ?? pull.base) !== pull.base || (head.verdict?.remarks ?? remarks) !== remarks;
  return {
    ...head,
    ci,
    failures: firstFailures(pull, head, now),
    skippedAsDraft: pull.draft ? skipped.slice(0, 100) : head.skippedAsDraft,
    unclearSince: unclear && !explained ? Math.max(head.unclearSince ?? now, ci.since) : undefined,
    base: pull.base,
    verdict: overruled || isOutdated ? undefined : head.verdict && { ...head.verdict, remarks },
  };
}

/** Keeps the time of a check's first failure, since a label can start the check again after a person has approved. */
function firstFailures({ checks }: Pull, { failures = [], carried }: HeadMemory, now: number): HeadMemory['failures'] {
  const notPassed = failures.filter(({ name }) => {
    const runs = checks.filter((check) => check.name === name);
    // After an update, the check takes a moment to appear on the new head.
    return runs.length === 0 ? carried !== undefined : runs.some(({ state }) => state !== 'passed');
  });
  const added = checks
    .filter((check) => isRed(check) && !notPassed.some(({ name }) => name === check.name))
    .map(({ name, endedAt, startedAt, run }) => ({ name, at: endedAt ?? (run ? undefined : startedAt) ?? now }));
  return [...notPassed, ...added].slice(0, MAX_FAILED);
}
