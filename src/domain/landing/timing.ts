import type { Member } from './state.ts';

/** A member that has an order and says nothing for this long loses its place. Its Lab may be away. */
const ANSWER_TIMEOUT = 5 * 60_000;
/** An update may have to wait for the Lab, and runs the repository's hooks. */
const UPDATE_TIMEOUT = 30 * 60_000;
/** A member that waits for its checks gets its turn again this often, which shows whether its workflow still runs. */
export const PING_INTERVAL = 10 * 60_000;
/** Before it spends a CI run, the queue waits until nobody has joined for this long, but not longer than the limit. */
const [QUIET_TIME, GATHER_LIMIT] = [5000, 30_000];
const [MIN_POLL, MAX_POLL] = [1000, 30_000];

/** When a member that got an order at `since` counts as gone. It may wait for checks as long as it answers. */
export function answerDeadline({ answer, reportedAt, told }: Member, order: number, since: number): number {
  if (answer?.order !== order) return Math.max(since, reportedAt) + ANSWER_TIMEOUT;
  if (answer.is === 'updating') return reportedAt + UPDATE_TIMEOUT;
  return told && told.at > reportedAt ? told.at + ANSWER_TIMEOUT : Infinity;
}

/** A minute before the queue may give up on the member, so that a merge that has begun ends in time. */
export function mergeOrderExpiry(since: number): number {
  return since + ANSWER_TIMEOUT - 60_000;
}

export function gatheredAt(members: Member[]): number {
  const arrivals = members.map(({ joinedAt }) => joinedAt);
  return Math.min(Math.max(...arrivals) + QUIET_TIME, Math.min(...arrivals) + GATHER_LIMIT);
}

/** When to read CI again. These reads are conditional, so they cost no quota while nothing changes. */
export function nextCheckAt(since: number, now: number): number {
  return now + Math.ceil(Math.min(Math.max((now - since) / 8, MIN_POLL), MAX_POLL));
}
