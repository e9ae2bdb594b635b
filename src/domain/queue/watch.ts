/** A fingerprint of an issue and its pull request. */
export interface Fingerprint {
  core: string;
  /** Null while GitHub works out whether it can merge, which it does anew for all pull requests when the base moves. */
  merge: string | null;
}

/** One Minion's wish to be told, once, when GitHub no longer shows what it last saw. */
export interface Subscription {
  workflowId: string;
  issue: number;
  pr?: number;
  pulse: Fingerprint;
  /** The checks that it waits on: a commit or branch, and their fingerprint. */
  checks: [ref: string, digest: string][];
  /** Epoch milliseconds. Tells one wait of a Minion from its next. */
  since: number;
}

export function hasChanged(seen: Fingerprint, current: Fingerprint): boolean {
  return seen.core !== current.core || (current.merge !== null && current.merge !== seen.merge);
}

const QUICKEST = 100;
const LONG_CI = 3_600_000;

/** How long until the next free read. Things happen soonest just after Gru acted, so the gap grows with the wait. */
export function pollDelay(age: number, interval: number): number {
  return Math.min(Math.max(age / 2, QUICKEST), interval);
}

/** Checks that have been awaited for an hour belong to a blocked Minion, of which there may be many. */
export function checksDelay(age: number, interval: number, maxInterval: number): number {
  return age > LONG_CI ? maxInterval : pollDelay(age, interval);
}

/** What a webhook says has changed. It only ever makes a Minion look. */
export interface Hint {
  /** Of issues and pull requests. */
  numbers: number[];
  /** The commits and branches whose checks have changed. */
  refs: string[];
}

export function isConcerned({ issue, pr, checks }: Subscription, { numbers, refs }: Hint): boolean {
  return numbers.some((number) => number === issue || number === pr) || checks.some(([ref]) => refs.includes(ref));
}
