import { describeTurn } from '../../landing/describe.ts';
import type { Order, Turn } from '../../landing/messages.ts';
import type { CiState } from '../ci-state.ts';
import { approvedBy, hasUnjudgedRemark, headApprovals, isOptedIn } from '../consent.ts';
import type { Memory } from '../memory.ts';
import type { Policy } from '../snapshot.ts';
import { block, type Decision, type Situation, wait } from '../steps.ts';
import { catchUp } from './branch.ts';
import { isGateOnly } from './gate-only.ts';
import { isBrief } from './ready-label.ts';

/** Under `up_to_date = "always"`: after this many tests, a base that people keep moving no longer causes another. */
const MAX_TESTS = 3;
/** Where the base requires up-to-date branches, Gru cannot merge without another test, so it pauses instead. */
const MAX_UPDATES = 5;
const PAUSE = 3_600_000;
/** A member reports again after this long, in case the queue was full or its workflow was terminated. */
const REPORT_INTERVAL = 30 * 60_000;

/** The queue's last word to the Minion, if that is from its present stay in the queue. */
export function turnOf({ landing }: Memory, { turn }: Pick<Policy, 'turn'>): Turn | undefined {
  return turn && turn.ticket === landing?.ticket ? turn : undefined;
}

/** Whether the order lets the Minion merge that head, provided that the head was tested with what it has to be. */
export function allowsMerge(order: Order | undefined, head: string): boolean {
  return order !== undefined && order.do !== 'confirm' && (order.do !== 'merge' || order.head === head);
}

/** Sends a merge through the landing queue, and keeps a member's place during a brief wait. */
export function withLanding(
  next: Decision,
  obstacle: Decision | undefined,
  ci: CiState,
  situation: Situation,
): Decision {
  const { pull, memory, policy } = situation;
  if (pull.rules.queue) return next;
  if (next.step.do === 'merge') return decideLanding(next, ci, situation);
  // A wait for a revert has no end, and the revert itself may have to land.
  if (!memory.landing || pull.revert) return next;
  if (next.step.do === 'label' && !obstacle) return { ...next, landing: 'acting' };
  // During a wait the rules on who may merge do not run, so check here that nobody has withdrawn.
  if (!isBrief(next, ci, situation) || !isOptedIn(situation) || hasUnjudgedRemark(situation)) return next;
  const reason = `${describeTurn(turnOf(memory, policy), pull.base)}. ${next.reason}`;
  return { ...next, reason, landing: 'pending' };
}

/** Turns a decision to merge into a wait in the landing queue or an update of the branch, if either has to come first. */
function decideLanding(merge: Decision, ci: CiState, situation: Situation): Decision {
  const { pull, head, memory, policy, now } = situation;
  const turn = turnOf(memory, policy);
  const isBehind = pull.mergeState === 'behind';
  // Without CI, nothing would test the combination.
  if (!isBehind && (policy.upToDate === 'never' || ci.is === 'no-ci' || mayMergeNow(situation)))
    return memory.landing ? { ...merge, landing: 'acting' } : merge;

  const why = isBehind
    ? `${pull.base} requires an up-to-date branch`
    : `It has to be tested with what is new on ${pull.base}`;
  const isOrdered = turn?.order?.do === 'update' || (isBehind && turn?.order?.do === 'land');
  if (isGateOnly(pull, policy)) {
    // Gru pushes nothing here. The step becomes a wait for a person, outside the queue.
    const isStuck = isBehind || head.mustUpdate || (!mayBatch(situation) && pull.landing?.contains === 'none');
    if (isOrdered || isStuck) return catchUp(why, situation);
  } else if (isOrdered) {
    if ((memory.landing?.updates ?? 0) >= MAX_UPDATES) return baseKeepsMoving(situation);
    const update = catchUp(why, situation);
    if (update.step.do === 'wait') return { ...update, landing: 'pending' };
    if (update.step.do !== 'update-branch') return update;
    return { ...update, step: { ...update.step, forQueue: true }, landing: 'updating', unattended: merge.unattended };
  }
  const waiting = wait('merge', describeTurn(turn, pull.base), { until: now + REPORT_INTERVAL });
  return { ...waiting, landing: 'ready', unattended: merge.unattended };
}

/** A batch runs with the repository's CI secrets. A protected path needs an approval before it gets this far. */
export function mayBatch(situation: Situation): boolean {
  return !situation.policy.adoption?.isForkOrBot || approvedBy(situation).length > 0;
}

/** Updates a branch that nobody has asked Gru to merge: once for each approval, or always with `merge.keep_updated`. */
export function updateWhileWaiting({ step, phase }: Decision, situation: Situation): Decision | undefined {
  const { pull, head, policy } = situation;
  const waitsForPerson = step.do === 'wait' && (phase === 'ready' || phase === 'approval' || phase === 'review');
  if (!waitsForPerson || pull.mergeState !== 'behind' || pull.rules.queue || isGateOnly(pull, policy)) return undefined;
  const isApproved = headApprovals({ ...situation, head: { ...head, carried: undefined } }).length > 0;
  const isWanted = policy.keepUpdated || (phase === 'ready' && isApproved && !isOptedIn(situation));
  return isWanted ? catchUp(`${pull.base} requires an up-to-date branch`, situation) : undefined;
}

/** Until `pull.landing` has been read, the answer is yes, and the caller then reads it and decides again. */
function mayMergeNow({ pull, head, memory, policy }: Situation): boolean {
  if (!pull.landing) return true;
  const order = turnOf(memory, policy)?.order;
  if (pull.landing.isQueueBusy && !allowsMerge(order, pull.head)) return false;
  const tests = order?.do === 'merge' ? order.retests + 1 : (memory.landing?.updates ?? 0);
  const { contains } = pull.landing;
  if (contains !== 'own') return contains === 'base';
  // The queue may have seen it fail together with what people have pushed.
  if (head.mustUpdate || (order?.do === 'update' && tests === 0)) return false;
  return policy.upToDate !== 'always' || tests >= MAX_TESTS;
}

function baseKeepsMoving({ pull, now }: Situation): Decision {
  return block('merge', {
    reason: `${pull.base} moved on ${MAX_UPDATES} times before CI had finished on the updated branch`,
    needs: 'Gru tries again in an hour, or when you resume the Minion. A merge queue on the branch avoids this race.',
    liftsAt: now + PAUSE,
  });
}
