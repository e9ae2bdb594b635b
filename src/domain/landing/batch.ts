import type { Order } from './messages.ts';
import {
  type Batch,
  type BatchEnding,
  type LandingState,
  type Member,
  nextSerial,
  withAlone,
  withFailed,
  without,
} from './state.ts';
import { answerDeadline, mergeOrderExpiry, nextCheckAt } from './timing.ts';

// A batch is built, tested, confirmed by every member, merged member by member, and closed.

/** `included` leaves out the members that conflict with an earlier one. Without `pull`, nothing can be tested. */
export interface Built {
  pull?: Batch['pull'];
  included: number[];
}

/** `base-red`: every failing check fails on the base too. `untestable`: CI gives no result for the batch. */
export type BatchResult = 'pending' | 'green' | 'red' | 'base-red' | 'untestable';

/** After this many green batches in a row that their first member did not merge on, that member lands alone. */
const MAX_RETESTS = 4;

/** Moves the batch on, going by what its members have said. */
export function advanceBatch(state: LandingState, batch: Batch, now: number): LandingState {
  if (batch.stage === 'close') return state;
  if (batch.stage === 'merge') return advanceMerge(state, batch, now);
  const broken = brokenBy(state, batch);
  if (broken.length > 0) return close(withAlone(state, broken), batch, 'changed');
  if (batch.stage !== 'confirm') return state;

  const members = state.members.filter((member) => isIn(batch, member));
  const silent = members.find((member) => now >= answerDeadline(member, batch.order ?? 0, batch.since));
  if (silent) return advanceBatch(without(state, silent.workflowId), batch, now);
  const isConfirmed = members.every(({ answer }) => answer?.order === batch.order && answer?.is === 'ready');
  return isConfirmed ? advanceMerge(state, { ...batch, stage: 'merge', order: undefined }, now) : state;
}

function advanceMerge(state: LandingState, batch: Batch, now: number): LandingState {
  if (batch.merged === batch.members.length) return close(state, batch, 'merged');
  const broken = brokenBy(state, batch);
  if (batch.order === undefined) {
    if (broken.length > 0) return cutShort(withAlone(state, broken), batch, batch.merged, now);
    const order = nextSerial(state, now);
    return { ...state, serial: order, batch: { ...batch, order, since: now } };
  }
  // The current member may be merging at this moment, so only its own answer or departure counts.
  const current = state.members.find((member) => isCurrent(batch, member));
  if (!current) return cutShort(withAlone(state, broken), batch, batch.merged + 1, now);
  if (now >= answerDeadline(current, batch.order, batch.since))
    return advanceMerge(without(state, current.workflowId), batch, now);
  if (current.answer?.order !== batch.order || current.answer.is !== 'ready') return state;
  // It passes the gate and did not merge, so the base is no longer the one that the batch was tested with.
  const retests = state.retests + 1;
  return cutShort(
    withAlone({ ...state, retests }, retests >= MAX_RETESTS ? [current.pr] : []),
    batch,
    batch.merged,
    now,
  );
}

/** `count` is how many members may have been merged. */
function cutShort(state: LandingState, batch: Batch, count: number, now: number): LandingState {
  const prs = batch.members.slice(0, count).map(({ pr }) => pr);
  const unmerged = batch.members.slice(count).map(({ pr }) => pr);
  const partialMerge = count > 0 ? { prs, unmerged, since: now, checkAt: now } : state.partialMerge;
  return close({ ...state, partialMerge }, batch, 'changed');
}

export function afterBuild(state: LandingState, { pull, included }: Built, now: number): LandingState {
  const { batch } = state;
  if (!batch) return state;
  const members = batch.members.filter(({ pr }) => pull && included.includes(pr));
  const next = withAlone(
    state,
    batch.members.filter((member) => !members.includes(member)).map(({ pr }) => pr),
  );
  if (!pull) return close(next, batch, 'untestable');
  return { ...next, batch: { ...batch, members, pull, stage: 'test', since: now, checkAt: nextCheckAt(now, now) } };
}

export function afterTest(state: LandingState, result: BatchResult, now: number): LandingState {
  const { batch } = state;
  if (!batch) return state;
  const prs = batch.members.map(({ pr }) => pr);
  switch (result) {
    case 'pending':
      return { ...state, batch: { ...batch, checkAt: nextCheckAt(batch.since, now) } };
    case 'green': {
      const order = nextSerial(state, now);
      return { ...state, serial: order, batch: { ...batch, stage: 'confirm', order, since: now } };
    }
    case 'red':
      return close(withFailed(state, [...state.failed, batch.members.map(({ change }) => change)]), batch, result);
    case 'base-red': {
      // The base was found clear and has not moved, so another batch would only fail in the same way.
      const redBaseAt = batch.pull?.base;
      if (redBaseAt && redBaseAt === state.redBaseAt) return close(withAlone(state, prs), batch, result);
      const waiting = state.members
        .map(({ pr }) => pr)
        .filter((pr) => prs.includes(pr) || state.redBase?.prs.includes(pr));
      return close(
        { ...state, redBaseAt, redBase: { prs: waiting, since: now, checkAt: nextCheckAt(now, now) } },
        batch,
        result,
      );
    }
    case 'untestable':
      return close(withAlone(state, prs), batch, result);
  }
}

/** The order that a member of the batch has now, if any. */
export function orderIn(batch: Batch, member: Member, retests: number): Order | undefined {
  const { stage, order: id, pull, members, merged } = batch;
  if (id === undefined || !pull || !isIn(batch, member)) return undefined;
  if (stage === 'confirm') return { id, do: 'confirm' };
  const head = members[merged]?.head;
  if (stage !== 'merge' || !head || !isCurrent(batch, member)) return undefined;
  return {
    id,
    do: 'merge',
    head,
    testedAs: pull.head,
    follows: members[merged - 1]?.pr,
    retests,
    expiresAt: mergeOrderExpiry(batch.since),
  };
}

export function isIn({ members }: Pick<Batch, 'members'>, member: Member): boolean {
  return members.some(({ workflowId, ticket }) => workflowId === member.workflowId && ticket === member.ticket);
}

function isCurrent({ members, merged }: Batch, member: Member): boolean {
  return isIn({ members: members.slice(merged, merged + 1) }, member);
}

/** The unmerged members that have left the queue or have a new head. */
function brokenBy({ members }: LandingState, batch: Batch): number[] {
  return batch.members
    .slice(batch.merged)
    .filter((entry) => !members.some((member) => isIn({ members: [entry] }, member) && member.head === entry.head))
    .map(({ pr }) => pr);
}

function close(state: LandingState, batch: Batch, ending: BatchEnding): LandingState {
  return { ...state, batch: { ...batch, stage: 'close', ending, order: undefined } };
}
