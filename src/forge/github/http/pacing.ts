// Calculates the delays that keep Gru under GitHub's secondary rate limits. The caller always passes in the time.

export type Resource = 'core' | 'graphql';

export interface Demand {
  resource: Resource;
  writes: boolean;
  /** Whether GitHub may count the request as creating content. */
  creates: boolean;
  background: boolean;
}

export interface PacingState {
  /** The requests of the last minute, oldest first. */
  spent: Record<Resource, Spending[]>;
  /** The requests of the last hour that created content, oldest first. */
  created: Spending[];
  /** The time until which background requests have used up their share of the points. */
  paidUntil: Record<Resource, number>;
}

interface Spending {
  at: number;
  points: number;
}

/** One second longer than GitHub's window, because GitHub counts a request when it arrives. */
export const MINUTE = 61_000;
const HOUR = 3_601_000;

/** 90% of GitHub's limits. */
const POINTS = { core: 810, graphql: 1800 };
const CREATIONS = { perMinute: 72, perHour: 450 };
/** Background requests wait once all requests together have spent this much, which reserves the rest for Minions. */
const BACKGROUND_POINTS = { core: 600, graphql: 1200 };
/** The fraction of their points that background requests may spend at once. The rest is spread over the minute. */
const BURST = 1 / 6;

export function emptyPacingState(): PacingState {
  return { spent: { core: [], graphql: [] }, created: [], paidUntil: { core: 0, graphql: 0 } };
}

/** How many milliseconds a request has to wait for its points, if nothing else is sent meanwhile. */
export function pointsDelay({ spent, paidUntil }: PacingState, demand: Demand, now: number): number {
  const { resource, background } = demand;
  const limit = (background ? BACKGROUND_POINTS : POINTS)[resource];
  const room = roomAt(spent[resource], limit - pointsOf(demand), MINUTE);
  return Math.ceil(Math.max(now, room, background ? paidUntil[resource] : 0) - now);
}

/** How many milliseconds must pass before a request may create more content. */
export function creationDelay({ created }: PacingState, now: number): number {
  const { perMinute, perHour } = CREATIONS;
  return Math.max(now, roomAt(created, perMinute - 1, MINUTE), roomAt(created, perHour - 1, HOUR)) - now;
}

/** Returns the state after a request is sent. */
export function spend({ spent, created, paidUntil }: PacingState, demand: Demand, now: number): PacingState {
  const { resource, creates, background } = demand;
  const points = pointsOf(demand);
  const perPoint = MINUTE / (BACKGROUND_POINTS[resource] * (1 - BURST));
  const from = Math.max(paidUntil[resource], now - BACKGROUND_POINTS[resource] * BURST * perPoint);
  return {
    spent: { ...spent, [resource]: added(spent[resource], { at: now, points }, MINUTE) },
    created: creates ? added(created, { at: now, points: 1 }, HOUR) : created,
    paidUntil: background ? { ...paidUntil, [resource]: from + points * perPoint } : paidUntil,
  };
}

function pointsOf({ writes }: Demand): number {
  return writes ? 5 : 1;
}

/** The earliest time at which the window holds at most `most` points. */
function roomAt(spendings: Spending[], most: number, window: number): number {
  let total = 0;
  const oneTooMany = spendings.findLast(({ points }) => {
    total += points;
    return total > most;
  });
  return oneTooMany ? oneTooMany.at + window : 0;
}

function added(spendings: Spending[], latest: Spending, window: number): Spending[] {
  return [...spendings.filter(({ at }) => at > latest.at - window), latest];
}
