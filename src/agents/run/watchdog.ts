import { plural } from '../../domain/text/format.ts';
import type { Observation } from '../backends/backend.ts';

export interface WatchdogLimits {
  timeoutMs: number;
  /** How long an agent that has finished may stay silent without exiting. */
  exitGraceMs: number;
  silence?: { warnAfter: number; endAfter: number } | undefined;
}

export type WatchdogVerdict = 'lingering' | 'timed-out' | 'silent';

/** Decides when an agent's process has run for long enough. */
export interface Watchdog {
  /** Call this for any output, even output with no observations: it shows that the agent is alive. */
  onOutput(observations: Observation[]): void;
  check(hasFinished: boolean): WatchdogVerdict | undefined;
}

/** Output after the final result extends the grace period, up to this many times its length. */
const MAX_GRACES = 6;

export function createWatchdog(limits: WatchdogLimits, clock: () => number, warn: (message: string) => void): Watchdog {
  const { exitGraceMs, silence } = limits;
  const runningTools = new Set<string>();
  let lastOutputAt = clock();
  const deadline = lastOutputAt + limits.timeoutMs;
  let warned = false;
  let finishedAt: number | undefined;

  return {
    onOutput(observations) {
      lastOutputAt = clock();
      warned = false;
      for (const observation of observations) {
        if (observation.type === 'tool_use') runningTools.add(observation.tool_use_id);
        if (observation.type === 'tool_result') runningTools.delete(observation.tool_use_id);
      }
    },
    check(hasFinished) {
      const now = clock();
      finishedAt = hasFinished ? (finishedAt ?? now) : undefined;
      if (finishedAt !== undefined) {
        const quietUntil = Math.max(finishedAt, lastOutputAt) + exitGraceMs;
        return now >= Math.min(deadline, quietUntil, finishedAt + exitGraceMs * MAX_GRACES) ? 'lingering' : undefined;
      }
      if (now >= deadline) return 'timed-out';
      if (!silence || runningTools.size > 0) return undefined;
      if (!warned && now - lastOutputAt >= silence.warnAfter) {
        warned = true;
        warn(
          `The agent has been silent for ${formatSpan(silence.warnAfter)}. At ${formatSpan(silence.endAfter)} it is ended.`,
        );
      }
      return now - lastOutputAt >= silence.endAfter ? 'silent' : undefined;
    },
  };
}

function formatSpan(ms: number): string {
  return ms > 0 && ms % 60_000 === 0 ? plural(ms / 60_000, 'minute') : plural(ms / 1000, 'second');
}
