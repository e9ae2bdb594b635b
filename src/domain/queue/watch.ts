/** A fingerprint of an issue and its pull request. */
export interface Fingerprint {
  core: string;
  /** Null while GitHub computes mergeability, which it does again for every pull request when the base moves. */
  merge: string | null;
  /**
   * The comments that a writer may pass on with a 👍, each with a digest of its 👍s. A reaction changes nothing else on
   * the forge, so the watcher reads these too. Only a snapshot sets it.
   */
  reactions?: [comment: number, digest: string][];
}

/** A Minion's request for one signal when GitHub differs from what the Minion last saw. */
export interface Subscription {
  workflowId: string;
  issue: number;
  pr?: number;
  /** The fingerprint of the issue and pull request as the Minion last saw them. */
  pulse: Fingerprint;
  /** The checks that the Minion waits for: a commit or branch, and a digest of its checks. */
  checks: [ref: string, digest: string][];
  /** Epoch milliseconds. Distinguishes one wait of a Minion from the next. */
  since: number;
}

export function hasChanged(seen: Fingerprint, current: Fingerprint): boolean {
  return seen.core !== current.core || (current.merge !== null && current.merge !== seen.merge);
}

const QUICKEST = 100;
const LONG_CI = 3_600_000;

/**
 * The delay before the next poll that costs no quota. It grows with the wait, since changes are most likely just after
 * Gru has acted.
 */
export function pollDelay(age: number, interval: number): number {
  return Math.min(Math.max(age / 2, QUICKEST), interval);
}

/** Polls checks slowly after an hour: by then their Minion is blocked, and there may be many blocked Minions. */
export function checksDelay(age: number, interval: number, maxInterval: number): number {
  return age > LONG_CI ? maxInterval : pollDelay(age, interval);
}

/** What a webhook says has changed. A hint only makes a Minion read GitHub, and is never trusted as data. */
export interface Hint {
  /** Issue and pull request numbers. */
  numbers: number[];
  /** The commits and branches whose checks have changed. */
  refs: string[];
}

export function isAffectedBy({ issue, pr, checks }: Subscription, { numbers, refs }: Hint): boolean {
  return numbers.some((number) => number === issue || number === pr) || checks.some(([ref]) => refs.includes(ref));
}
