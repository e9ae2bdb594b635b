import type { Departure, Order, Report } from './messages.ts';

/** The landing queue of one base branch. Histories store every field's name. Times are epoch milliseconds. */
export interface LandingState {
  /** In the order in which they land. */
  members: Member[];
  /** The member that is landing by itself. There is never a holder and a batch at once. */
  holder?: { workflowId: string; order: Order; since: number } | undefined;
  batch?: Batch | undefined;
  /** Sets of changes that failed together, without those that have been merged since. */
  failed: string[][];
  /** The pull requests that land alone, because they could not be tested in a batch or broke one up. */
  alone: number[];
  /** How many batches in a row were green, but the base had moved on by then. */
  retests: number;
  /** A batch was merged in part, so the base holds an untested combination. Only a repair may land. */
  partialMerge?:
    | (BaseWatch & { repair?: Repair | undefined; unmerged?: number[] | undefined; isRed?: boolean })
    | undefined;
  /** These failed in a batch on checks that fail on the base too. They wait until the base is no longer red. */
  redBase?: BaseWatch | undefined;
  /** The base's commit under the last batch that failed as the base does. */
  redBaseAt?: string | undefined;
  /** The ID of the last order or batch. */
  serial: number;
}

export interface Member extends Report {
  joinedAt: number;
  reportedAt: number;
  /** It had its turn with this head and could not merge. */
  needsTest?: boolean | undefined;
  /** The digest of the last turn that it was sent, and when. */
  told?: { digest: string; at: number } | undefined;
}

export interface Batch {
  id: number;
  members: Pick<Report, 'workflowId' | 'ticket' | 'pr' | 'head' | 'change'>[];
  stage: 'build' | 'test' | 'confirm' | 'merge' | 'close';
  /** When the stage began, or in the stage `merge`, when the current member got its order. */
  since: number;
  /** It is one half of a batch that failed. */
  isHalf: boolean;
  /** The temporary pull request, and the base's commit that it was built on. */
  pull?: { number: number; head: string; base?: string } | undefined;
  checkAt?: number | undefined;
  /** The ID of the current order, in the stages `confirm` and `merge`. */
  order?: number | undefined;
  /** How many members are merged. */
  merged: number;
  ending?: BatchEnding | undefined;
}

export type BatchEnding = 'merged' | 'red' | 'base-red' | 'untestable' | 'changed';

export interface BaseWatch {
  prs: number[];
  since: number;
  checkAt: number;
}

/** The issue and the Minion that make the base green again. */
export interface Repair {
  issue: number;
  workflowId: string;
}

/** Further Minions get a place when they report again, which each does every half hour. */
const MAX_MEMBERS = 500;
const MAX_FAILED = 20;
const MAX_ALONE = 200;

export function emptyQueue(): LandingState {
  return { members: [], failed: [], alone: [], retests: 0, serial: 0 };
}

/** Adds a member, behind all that have its priority or a higher one, or updates it. */
export function afterReport(state: LandingState, report: Report, now: number): LandingState {
  const known = state.members.find(({ workflowId }) => workflowId === report.workflowId);
  if (known && known.ticket > report.ticket) return state;
  if (known?.ticket === report.ticket) {
    const needsTest = known.needsTest && known.head === report.head;
    // A report without an answer withdraws the earlier one, so do not rely on the spread for that field.
    const member = { ...known, ...report, answer: report.answer, needsTest, reportedAt: now };
    if (known.rank !== report.rank) return withLast(state, member);
    return { ...state, members: state.members.map((each) => (each === known ? member : each)) };
  }
  const rest = without(state, report.workflowId);
  const isFull = rest.members.length >= MAX_MEMBERS && report.workflowId !== state.partialMerge?.repair?.workflowId;
  if (isFull) return rest;
  // It may have come back with the fix for the base.
  const redBase = rest.redBase && { ...rest.redBase, prs: rest.redBase.prs.filter((pr) => pr !== report.pr) };
  // Gru cannot update this one, so landing alone would mean waiting for its author.
  const alone = rest.alone.filter((pr) => report.mayUpdate || pr !== report.pr);
  return withLast({ ...rest, redBase, alone }, { ...report, joinedAt: now, reportedAt: now });
}

export function afterDeparture(state: LandingState, { workflowId, ticket, isMerged }: Departure): LandingState {
  const member = state.members.find((each) => each.workflowId === workflowId && each.ticket === ticket);
  if (!member) return state;
  const rest = without(state, workflowId);
  if (!isMerged) return rest;
  const { batch } = state;
  const isCurrent = batch?.stage === 'merge' && batch.members[batch.merged]?.workflowId === workflowId;
  const failed = state.failed.map((changes) => changes.filter((change) => change !== member.change));
  const next = {
    ...rest,
    retests: 0,
    batch: isCurrent ? { ...batch, merged: batch.merged + 1, order: undefined } : batch,
  };
  return withFailed(next, failed);
}

/** Removes a member. It gets a new place, at the back, if it reports again. */
export function without(state: LandingState, workflowId: string): LandingState {
  return {
    ...state,
    members: state.members.filter((member) => member.workflowId !== workflowId),
    holder: state.holder?.workflowId === workflowId ? undefined : state.holder,
  };
}

/** Replaces the failed sets. A change that now fails by itself goes to the back, so that it delays nobody. */
export function withFailed(state: LandingState, sets: string[][]): LandingState {
  const left = sets.filter((changes) => changes.length > 0);
  // A smaller failed set explains every set that contains it, so the others in those are no longer suspects.
  const isExplained = (changes: string[]): boolean =>
    left.some((other) => other.length < changes.length && other.every((change) => changes.includes(change)));
  const failed = left.filter((changes) => !isExplained(changes)).slice(-MAX_FAILED);
  const found = state.members.filter((member) => isCulprit(failed, member) && !isCulprit(state.failed, member));
  return found.reduce<LandingState>(withLast, { ...state, failed });
}

export function isCulprit(failed: string[][], { change }: Member): boolean {
  return failed.some((changes) => changes.length === 1 && changes[0] === change);
}

export function withAlone(state: LandingState, prs: number[]): LandingState {
  return { ...state, alone: [...new Set([...state.alone, ...prs])].slice(-MAX_ALONE) };
}

/** IDs follow the clock, so that an answer to an earlier queue of the same base cannot match a new order. */
export function nextSerial({ serial }: LandingState, now: number): number {
  return Math.max(serial + 1, now);
}

function withLast(state: LandingState, member: Member): LandingState {
  const others = state.members.filter(({ workflowId }) => workflowId !== member.workflowId);
  const place = others.findLastIndex(({ rank }) => rank <= member.rank) + 1;
  return { ...state, members: [...others.slice(0, place), member, ...others.slice(place)] };
}
