import { digest } from '../core/digest.ts';
import { isIn, orderIn } from './batch.ts';
import { type Cause, MAX_PLACE, type Turn } from './messages.ts';
import type { LandingState, Member } from './state.ts';
import { PING_INTERVAL } from './timing.ts';

export interface Notification {
  workflowId: string;
  turn: Turn;
}

/** The turns that members have not been sent yet. Each makes its Minion read the forge, so few are sent. */
export function newTurns(state: LandingState, now: number): Notification[] {
  const { batch, holder } = state;
  // The holder and the members of a batch are first, even if someone with a higher priority has joined since.
  const isActive = (member: Member): boolean =>
    member.workflowId === holder?.workflowId || (batch !== undefined && isIn(batch, member));
  const members = [...state.members.filter(isActive), ...state.members.filter((member) => !isActive(member))];
  const isAboutToChange = batch !== undefined && batch.stage !== 'test';
  return members.flatMap((member, index) => {
    const order =
      member.workflowId === holder?.workflowId ? holder.order : batch && orderIn(batch, member, state.retests);
    if (!order && isAboutToChange && member.told) return [];
    const place = index < MAX_PLACE ? index + 1 : undefined;
    const turn = { ticket: member.ticket, place, order, waitsFor: place ? causeFor(state, member) : undefined };
    const isDue = order !== undefined && now >= (member.told?.at ?? 0) + PING_INTERVAL;
    return member.told?.digest !== digest(turn) || isDue ? { workflowId: member.workflowId, turn } : [];
  });
}

export function afterTelling(state: LandingState, sent: Notification[], now: number): LandingState {
  const members = state.members.map((member) => {
    const turn = sent.find(({ workflowId }) => workflowId === member.workflowId)?.turn;
    return turn ? { ...member, told: { digest: digest(turn), at: now } } : member;
  });
  return { ...state, members };
}

function causeFor({ members, holder, batch, partialMerge, redBase }: LandingState, member: Member): Cause | undefined {
  if (member.workflowId === holder?.workflowId) return undefined;
  if (batch?.pull) return { is: isIn(batch, member) ? 'own-batch' : 'other-batch', pr: batch.pull.number };
  if (partialMerge?.repair) return { is: 'repair', issue: partialMerge.repair.issue };
  if (partialMerge) return { is: partialMerge.isRed ? 'red-base' : 'base-check' };
  if (redBase?.prs.includes(member.pr)) return { is: 'red-base' };
  const pr = members.find(({ workflowId }) => workflowId === holder?.workflowId)?.pr;
  return pr === undefined ? undefined : { is: 'pull', pr };
}
