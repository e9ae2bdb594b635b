/** Far longer than the time between two readings on a busy machine that is awake. */
const MAX_STEP_MS = 5000;

/**
 * Milliseconds for which this process has been running, given that the clock is read at least every second. On
 * macOS, in a paused virtual machine and after Ctrl-Z, even the monotonic clock runs on while nothing else does.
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
