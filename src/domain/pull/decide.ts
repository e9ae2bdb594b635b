import { formatDuration } from '../core/duration.ts';
import { shortSha } from '../text/format.ts';
import { type CiState, ciState } from './ci-state.ts';
import { isOptedIn } from './consent.ts';
import { type Feedback, unanswered } from './conversation.ts';
import type { Memory } from './memory.ts';
import { isLagging, observe } from './observe.ts';
import { askedUpdate } from './rules/branch.ts';
import { decideGate } from './rules/gate.ts';
import { isGateOnly, limitToGateOnly, sinceLastApproval } from './rules/gate-only.ts';
import { decideEdit } from './rules/issue-edits.ts';
import { decideEjection, decideMerge } from './rules/merge.ts';
import { decidePlan } from './rules/plan.ts';
import type { Policy, Pull, Snapshot } from './snapshot.ts';
import { act, type Decision, nextPollAt, type Situation, wait } from './steps.ts';

export interface DecisionResult extends Decision {
  /** The memory, updated from the snapshot. */
  memory: Memory;
  /** The result of CI on the head, if CI has finished. */
  ciResult?: 'passed' | 'failed' | undefined;
}

/**
 * Decides a Minion's next step, and the reason for it, from what GitHub shows now. It depends on the current state and
 * never on events, so a lost or duplicated signal does no harm.
 */
export function decide(snapshot: Snapshot, before: Memory, policy: Policy, now: number): DecisionResult {
  const all = unanswered(snapshot.comments, policy.minionId, before.handled, before.briefedUpTo);
  const feedback = isGateOnly(snapshot.pull, policy) ? sinceLastApproval(all, snapshot.comments) : all;
  const memory = observe(snapshot, feedback, before, policy, now);
  const ended = decideEnding(snapshot, memory);
  if (ended) return { ...ended, memory };

  const { pull } = snapshot;
  const edited = decideEdit(snapshot, memory) ?? (!memory.block && decidePlan(snapshot, feedback, memory, policy, now));
  if (edited) return { ...((pull && leaveQueue(pull, memory)) ?? edited), memory };

  if (!pull || !memory.head || policy.building) {
    return { ...(decideBlock(memory, feedback, now) ?? act({ do: 'proceed' }, undefined, 'Going on')), memory };
  }
  const situation = { snapshot, pull, feedback, memory, head: memory.head, policy, now };
  if (isLagging(pull, memory, policy, now)) {
    const until = nextPollAt(memory.head.since, now);
    return { ...wait('ci', `Waiting for GitHub to show ${shortSha(memory.head.sha)}`, { until }), memory };
  }
  const ci = ciState(situation);
  const decision =
    decideBlock(memory, feedback, now, { ci, situation }) ??
    applyWatchLimits(limitToGateOnly(decidePull(ci, situation), situation), situation);
  const ciResult = ci.is === 'green' ? 'passed' : ci.is === 'red' ? 'failed' : undefined;
  return { ...decision, memory: resetCountersIfGreen(ci, situation), ciResult };
}

/** Resets the fix counters once CI is green. */
function resetCountersIfGreen(ci: CiState, { pull, memory }: Situation): Memory {
  if (ci.is !== 'green') return memory;
  const upToDate = pull.mergeable === 'yes' && pull.mergeState === 'ok';
  return {
    ...memory,
    fixAttempts: 0,
    failedChecks: [],
    baseRed: undefined,
    failedUpdates: upToDate ? 0 : memory.failedUpdates,
  };
}

/** Takes a pull request that Gru queued out of the merge queue, so that it cannot merge after Gru has stopped. */
function leaveQueue(pull: Pull, memory: Memory): Decision | undefined {
  if (!pull.inQueue || memory.head?.enqueuedAt === undefined) return undefined;
  return act({ do: 'dequeue' }, 'merge', 'Leaving the merge queue');
}

function decideEnding({ issue, pull }: Snapshot, memory: Memory): Decision | undefined {
  if (pull?.state === 'merged') return act({ do: 'finish', head: pull.head }, 'tidy', `#${pull.number} is merged`);
  if (pull?.state === 'closed') return act({ do: 'abandon' }, 'tidy', `#${pull.number} was closed without merging`);
  if (issue.open) {
    return memory.orphaned ? act({ do: 'unpark', byPerson: true }, undefined, 'The issue is open again') : undefined;
  }
  const leave = pull && leaveQueue(pull, memory);
  if (leave) return leave;
  const reason = 'The issue was closed; reopen it to go on, or abandon the Minion';
  return act(memory.orphaned ? { do: 'wait', state: 'orphaned' } : { do: 'orphan' }, undefined, reason);
}

function decideBlock(
  { block }: Memory,
  feedback: Feedback[],
  now: number,
  open?: { ci: CiState; situation: Situation },
): Decision | undefined {
  if (!block) return undefined;
  const reply = feedback.find(({ id, fromPerson }) => fromPerson && !block.known.includes(id));
  if (reply) return act({ do: 'unpark', byPerson: true }, undefined, `${reply.author} replied`);
  if (now >= (block.liftsAt ?? Infinity) || (open && isLifted(block.until, open.ci, open.situation))) {
    return act({ do: 'unpark', byPerson: false }, undefined, 'What blocked it is gone');
  }
  const checksOf = open && block.until?.startsWith('ci-') ? [open.situation.pull.head] : undefined;
  // GitHub does not change when the grace period ends, so set a timer for it.
  const until = checksOf && open?.ci.is === 'early' ? open.ci.until : block.liftsAt;
  return act({ do: 'wait', state: 'blocked', checksOf, until }, undefined, block.reason);
}

function isLifted(until: NonNullable<Memory['block']>['until'], ci: CiState, { pull }: Situation): boolean {
  switch (until) {
    case 'ci-green':
      return ci.is === 'green';
    case 'ci-ends':
      return ci.is === 'green' || ci.is === 'red';
    case 'no-conflict':
      return pull.mergeable === 'yes' && pull.mergeState !== 'behind' && pull.mergeState !== 'unknown';
    case 'rules-met':
      return pull.mergeState === 'ok' || pull.mergeState === 'behind';
    case undefined:
      return false;
  }
}

function decidePull(ci: CiState, situation: Situation): Decision {
  const { snapshot, pull, memory, policy } = situation;
  const optIn = policy.askedToMerge ? 'flag' : snapshot.issue.autoMerge ? 'issue' : undefined;
  if (optIn && !memory.optIn) {
    return act(
      { do: 'label', change: { add: ['autoMerge'], remove: [] }, optIn },
      undefined,
      'Noting the wish to merge',
    );
  }

  const blocker = askedUpdate(situation) ?? decideGate(ci, situation);
  if (pull.inQueue) {
    // Leave it in the queue if a person queued it. If Gru queued it, it must keep passing the gate.
    const regressed = blocker !== undefined && blocker.phase !== 'merge' && ci.is !== 'early';
    const leave = regressed || !isOptedIn(situation) ? leaveQueue(pull, memory) : undefined;
    return leave ?? wait('merge', 'In the merge queue');
  }

  const obstacle = decideEjection(situation) ?? blocker;
  const labelled = pull.labels.includes('readyToMerge');
  if (!obstacle) {
    const addLabel = act(
      { do: 'label', change: { add: ['readyToMerge'], remove: [] } },
      undefined,
      'Passed the merge gate',
    );
    return labelled ? decideMerge(situation) : addLabel;
  }
  // Whenever the base moves, GitHub briefly does not know whether it can merge. Keep the label during that wait.
  const unsure = obstacle.phase === 'merge' && obstacle.step.do === 'wait';
  if (!labelled || unsure) return obstacle;
  return act({ do: 'label', change: { add: [], remove: ['readyToMerge'] } }, obstacle.phase, obstacle.reason);
}

/** Applies `--no-watch` and `--monitor-timeout`. */
function applyWatchLimits(decision: Decision, { pull, memory, policy, now }: Situation): Decision {
  if (memory.unwatched) {
    return act({ do: 'wait', state: 'paused' }, 'unwatched', 'Not watching the pull request until it is resumed');
  }
  if (policy.watchFor === undefined) return decision;
  const end = (memory.watchingSince ?? now) + policy.watchFor;
  if (now >= end)
    return (
      leaveQueue(pull, memory) ??
      act({ do: 'stop-watching' }, undefined, `Its ${formatDuration(policy.watchFor)} are up`)
    );
  const { step } = decision;
  return step.do === 'wait' ? { ...decision, step: { ...step, until: Math.min(step.until ?? end, end) } } : decision;
}
