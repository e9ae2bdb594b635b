import { advanceBatch, orderIn } from './batch.ts';
import { chooseBatch } from './choose-batch.ts';
import {
  type BaseWatch,
  type Batch,
  isCulprit,
  type LandingState,
  type Member,
  nextSerial,
  type Repair,
  without,
} from './state.ts';
import { answerDeadline, gatheredAt, nextCheckAt, PING_INTERVAL } from './timing.ts';
import { type Notification, newTurns } from './turns.ts';

/** Everything that the landing queue can do next. */
export type Action =
  | { do: 'tell'; turns: Notification[] }
  | { do: 'build' | 'test' | 'close'; batch: Batch }
  /** With `mayRepair`, a red base gets an issue and a Minion. */
  | { do: 'check-base'; watch: BaseWatch; mayRepair: boolean }
  /** Until a member reports or leaves, or until that time. */
  | { do: 'wait'; until: number }
  | { do: 'end' };

/** `clear`: nothing about the base holds the queue back. */
export type BaseResult = { is: 'clear' | 'pending' } | { is: 'red'; repair?: Repair | undefined };

/** Decides what the landing queue does next. */
export function advance(before: LandingState, now: number): { state: LandingState; action: Action } {
  const settled = before.batch ? advanceBatch(before, before.batch, now) : advanceHolder(before, now);
  const state = settled.batch || settled.holder ? settled : startNext(settled, now);
  return { state, action: actionFor(state, now) };
}

export function afterBaseCheck(state: LandingState, mayRepair: boolean, result: BaseResult, now: number): LandingState {
  const name = mayRepair ? 'partialMerge' : 'redBase';
  const watch = state[name];
  if (!watch || result.is === 'clear') return { ...state, [name]: undefined };
  const repair = result.is === 'red' && result.repair && { repair: result.repair };
  return {
    ...state,
    [name]: { ...watch, ...repair, isRed: result.is === 'red', checkAt: nextCheckAt(watch.since, now) },
  };
}

function advanceHolder(state: LandingState, now: number): LandingState {
  const { holder } = state;
  const member = state.members.find(({ workflowId }) => workflowId === holder?.workflowId);
  if (!holder || !member) return { ...state, holder: undefined };
  if (now >= answerDeadline(member, holder.order.id, holder.since)) return without(state, member.workflowId);
  if (member.answer?.order !== holder.order.id || member.answer.is !== 'ready') return state;
  const members = state.members.map((each) => (each === member ? { ...member, needsTest: true } : each));
  return { ...state, members, holder: undefined };
}

function startNext(state: LandingState, now: number): LandingState {
  const waiting = mayLand(state);
  const [first] = waiting;
  if (!first) return state;
  const id = nextSerial(state, now);
  const giveTurn = (what: 'land' | 'update'): LandingState => ({
    ...state,
    serial: id,
    holder: { workflowId: first.workflowId, order: { id, do: what }, since: now },
  });
  // Its green checks are older than that failure, so it must not merge on them.
  if (isCulprit(state.failed, first)) return giveTurn('update');
  if (!first.needsTest) return giveTurn('land');
  if (first.maxBatch > 1 && now < gatheredAt(waiting)) return state;
  const { members, isHalf } = chooseBatch(waiting, state);
  if (members.length === 0) return giveTurn('update');
  const entries = members.map(({ workflowId, ticket, pr, head, change }) => ({ workflowId, ticket, pr, head, change }));
  return { ...state, serial: id, batch: { id, members: entries, stage: 'build', since: now, isHalf, merged: 0 } };
}

function mayLand({ members, partialMerge, redBase }: LandingState): Member[] {
  if (partialMerge) return members.filter(({ workflowId }) => workflowId === partialMerge.repair?.workflowId);
  return members.filter(({ pr }) => !redBase?.prs.includes(pr));
}

function actionFor(state: LandingState, now: number): Action {
  const { members, batch, partialMerge } = state;
  const turns = newTurns(state, now);
  if (turns.length > 0) return { do: 'tell', turns };
  if (batch?.stage === 'build' || batch?.stage === 'close') return { do: batch.stage, batch };
  if (batch?.stage === 'test' && now >= (batch.checkAt ?? 0)) return { do: 'test', batch };
  const redBase = members.some(({ pr }) => state.redBase?.prs.includes(pr)) ? state.redBase : undefined;
  const watch = partialMerge ?? redBase;
  if (watch && now >= watch.checkAt) return { do: 'check-base', watch, mayRepair: watch === partialMerge };
  if (members.length === 0 && !batch && !watch) return { do: 'end' };
  const times = [watch?.checkAt, batch?.stage === 'test' ? batch.checkAt : undefined, ...deadlines(state)];
  return { do: 'wait', until: Math.min(...times.map((time) => time ?? Infinity), now + PING_INTERVAL) };
}

function deadlines(state: LandingState): number[] {
  const { members, batch, holder } = state;
  if (!batch && !holder) return mayLand(state).length > 0 ? [gatheredAt(mayLand(state))] : [];
  return members.flatMap((member) => {
    const order = batch ? orderIn(batch, member, 0) : member.workflowId === holder?.workflowId && holder.order;
    if (!order) return [];
    return [answerDeadline(member, order.id, (batch ?? holder)?.since ?? 0), (member.told?.at ?? 0) + PING_INTERVAL];
  });
}
