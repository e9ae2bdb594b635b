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
  note(observations: Observation[]): void;
  judge(hasFinished: boolean): WatchdogVerdict | undefined;
}

/** Output after the final result extends the grace period, up to this many times its length. */
const MAX_GRACES = 6;

export function createWatchdog(limits: WatchdogLimits, clock: () => number, warn: (message: string) => void): Watchdog {
  const { exitGraceMs, silence } = limits;
  const runningTools = new Set<string>();
  let heardAt = clock();
  const deadline = heardAt + limits.timeoutMs;
  let warned = false;
  let finishedAt: number | undefined;

  return {
    note(observations) {
      heardAt = clock();
      warned = false;
      for (const seen of observations) {
        if (seen.type === 'tool_use') runningTools.add(seen.tool_use_id);
        if (seen.type === 'tool_result') runningTools.delete(seen.tool_use_id);
      }
    },
    judge(hasFinished) {
      const now = clock();
      finishedAt = hasFinished ? (finishedAt ?? now) : undefined;
      if (finishedAt !== undefined) {
        const quietUntil = Math.max(finishedAt, heardAt) + exitGraceMs;
        return now >= Math.min(deadline, quietUntil, finishedAt + exitGraceMs * MAX_GRACES) ? 'lingering' : undefined;
      }
      if (now >= deadline) return 'timed-out';
      if (!silence || runningTools.size > 0) return undefined;
      if (!warned && now - heardAt >= silence.warnAfter) {
        warned = true;
        warn(`The agent has been silent for ${span(silence.warnAfter)}. At ${span(silence.endAfter)} it is ended.`);
      }
      return now - heardAt >= silence.endAfter ? 'silent' : undefined;
    },
  };
}

function span(ms: number): string {
  return ms > 0 && ms % 60_000 === 0 ? plural(ms / 60_000, 'minute') : plural(ms / 1000, 'second');
}
