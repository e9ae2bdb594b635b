import { formatDuration } from '../core/duration.ts';
import type { Report } from '../landing/messages.ts';
import { shortSha } from '../text/format.ts';
import { type CiState, ciState } from './ci-state.ts';
import { isForAgent, unanswered } from './comments/feedback.ts';
import { withIncluded } from './comments/included.ts';
import { withCountedChecks } from './counted-checks.ts';
import { membership } from './membership.ts';
import type { Memory } from './memory.ts';
import { isLagging, observe } from './observe.ts';
import { decideMerge } from './rules/authorization.ts';
import { decideBlock, withHonestNeeds } from './rules/blocked.ts';
import { askedUpdate } from './rules/branch.ts';
import { decideGate } from './rules/gate.ts';
import { isGateOnly, limitToGateOnly, sinceLastApproval } from './rules/gate-only.ts';
import { decideHold } from './rules/holds.ts';
import { decideEdit } from './rules/issue-edits.ts';
import { updateWhileWaiting, withLanding } from './rules/landing.ts';
import { decideEjection } from './rules/merge.ts';
import { decidePlan } from './rules/plan.ts';
import { decideReadyLabel, noteGate } from './rules/ready-label.ts';
import type { Policy, Pull, Snapshot } from './snapshot.ts';
import { act, type Decision, nextPollAt, type Situation, wait } from './steps.ts';

export interface DecisionResult extends Decision {
  /** The memory, updated from the snapshot. */
  memory: Memory;
  /** The result of CI on the head, if CI has finished. */
  ciResult?: 'passed' | 'failed' | undefined;
  /** What to tell the landing queue, if the Minion is in it. */
  report?: Omit<Report, 'workflowId'>;
}

/**
 * Decides a Minion's next step, and the reason for it, from what GitHub shows now. It depends on the current state and
 * never on events, so a lost or duplicated signal does no harm.
 */
export function decide(snapshot: Snapshot, before: Memory, policy: Policy, now: number): DecisionResult {
  const { situation, ...result } = decideStep(snapshot, before, policy, now);
  return { ...result, ...membership(result, result.memory, situation) };
}

function decideStep(
  seen: Snapshot,
  before: Memory,
  policy: Policy,
  now: number,
): DecisionResult & { situation?: Situation } {
  const snapshot = {
    ...seen,
    comments: withIncluded(seen.comments),
    pull: seen.pull && withCountedChecks(seen.pull, policy),
  };
  const ownNames = [policy.minionId, ...(policy.ownLogins ?? [])];
  const all = unanswered(snapshot.comments, policy.minionId, before).filter((item) => isForAgent(item, ownNames));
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
    const waiting = wait('ci', `Waiting for GitHub to show ${shortSha(memory.head.sha)}`, { until });
    return { ...waiting, ...(memory.landing && memory.head.carried && { landing: 'pending' }), memory, situation };
  }
  const ci = ciState(situation);
  const ciResult = ci.is === 'green' ? 'passed' : ci.is === 'red' ? 'failed' : undefined;
  const blocked = decideBlock(memory, feedback, now, { ci, situation });
  if (blocked) return { ...blocked, memory: resetCountersIfGreen(ci, pull, memory), ciResult };
  const { memory: noted = memory, ...next } = decidePull(ci, situation);
  const decision = applyWatchLimits(limitToGateOnly(withHonestNeeds(next, memory), situation), situation);
  return { ...decision, memory: resetCountersIfGreen(ci, pull, noted), ciResult, situation };
}

/** Resets the fix counters once CI is green. */
function resetCountersIfGreen(ci: CiState, pull: Pull, memory: Memory): Memory {
  if (ci.is !== 'green') return memory;
  const upToDate = pull.mergeable === 'yes' && pull.mergeState === 'ok';
  return {
    ...memory,
    fixAttempts: 0,
    failedChecks: memory.failedChecks?.filter((name) => ci.advisory?.includes(name)),
    // The attempts start again here, so an optional check that is still red must not get a look because of that.
    lookedAt: ci.advisory?.length ? [...new Set([...ci.advisory, ...(memory.lookedAt ?? [])])] : memory.lookedAt,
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

function decidePull(ci: CiState, situation: Situation): Decision & { memory?: Memory } {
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
  const hold = decideHold(situation);
  if (pull.inQueue) {
    // Leave it in the queue if a person queued it. If Gru queued it, it must keep passing the gate.
    const regressed = blocker !== undefined && blocker.phase !== 'merge' && ci.is !== 'early';
    const isDoubted = regressed || hold || decideMerge(ci, situation).step.do !== 'merge';
    return (isDoubted ? leaveQueue(pull, memory) : undefined) ?? wait('merge', 'In the merge queue');
  }

  const obstacle = decideEjection(situation) ?? blocker;
  const next = decideReadyLabel(obstacle, ci, situation) ?? obstacle ?? decideMerge(ci, situation);
  const decision = updateWhileWaiting(next, situation) ?? withLanding(next, obstacle, ci, situation);
  // Name the hold also while CI runs, so that whoever asked for it can see that Gru has understood.
  const hidesHold = hold && decision.step.do === 'wait' && decision.phase === 'ci';
  const reason = hidesHold ? `${decision.reason}. ${hold.reason}` : decision.reason;
  return { ...decision, reason, memory: noteGate(obstacle, ci, situation) };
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
      act(
        { do: 'stop-watching' },
        undefined,
        `Its \`--monitor-timeout\` of ${formatDuration(policy.watchFor)} has passed`,
      )
    );
  const { step } = decision;
  return step.do === 'wait' ? { ...decision, step: { ...step, until: Math.min(step.until ?? end, end) } } : decision;
}
