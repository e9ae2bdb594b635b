/** Far longer than the time between two readings on a busy machine that is awake. */
const MAX_STEP_MS = 5000;

/**
 * Returns a clock that counts only the milliseconds in which this process was running. Read it at least every second.
 * The monotonic clock cannot do this: it keeps counting on a sleeping Mac, in a paused virtual machine and after Ctrl-Z.
 */
export function createAwakeClock(source: () => number = () => performance.now()): () => number {
  let last = source();
  let awake = 0;
  return () => {
    const now = source();
    awake += Math.min(now - last, MAX_STEP_MS);
    last = now;
    return awake;
  };
}
