import { formatDuration } from '../core/duration.ts';
import type { Block } from '../minion/block.ts';
import { clip, oneLine, plural } from '../text/format.ts';

/** Why an agent run ended without a report. */
export type RunFailure =
  | { kind: 'failed'; reason: string; lastMessage: string }
  | { kind: 'timed-out'; lastMessage: string }
  | {
      kind: 'unavailable';
      cause: 'missing' | 'login' | 'limit' | 'overloaded' | 'budget';
      reason: string;
      until?: number;
    };

export type Recovery =
  /** The agent failed. The retry counts against the limit. */
  | { next: 'retry'; until: number; reason: string }
  /** The agent's service is unavailable. The same run continues later, and does not count as a retry. */
  | { next: 'wait'; until: number; reason: string }
  | { next: 'block'; block: Block }
  | { next: 'give-up'; timedOut: boolean; reason: string; quote: string };

export interface RetryPolicy {
  maxRetries: number;
  maxBackoff: number;
  timeoutMs: number | undefined;
}

export const MAX_QUOTE = 4000;
const FIRST_BACKOFF = 10_000;

const REMEDIES = {
  missing: "Install the agent on the Minion's Lab, or correct its settings there.",
  login: "Log the agent in on the Minion's Lab.",
  budget: "Raise the limit under `[budget]` in the Lab's config.toml.",
};

/** Decides what to do after a failed run. `failures` is the number of failures before this one. */
export function recoverFrom(failure: RunFailure, failures: number, policy: RetryPolicy, now: number): Recovery {
  if (failure.kind === 'timed-out') {
    const reason = `The agent did not finish within ${formatDuration(policy.timeoutMs ?? 0)}`;
    return { next: 'give-up', timedOut: true, reason, quote: clip(failure.lastMessage, MAX_QUOTE) };
  }
  const cause = oneLine(failure.reason, 300).replace(/\.$/, '');
  if (failure.kind === 'unavailable') {
    if (failure.cause === 'missing' || failure.cause === 'login' || failure.cause === 'budget') {
      return { next: 'block', block: { reason: cause, needs: REMEDIES[failure.cause] } };
    }
    const until = Math.max(failure.until ?? now, now + 1000);
    return { next: 'wait', until, reason: `${cause}; going on at ${clockTime(until)}` };
  }
  if (failures >= policy.maxRetries) {
    const reason = `The agent failed ${plural(failures + 1, 'time')}. ${cause}`;
    return { next: 'give-up', timedOut: false, reason, quote: clip(failure.lastMessage, MAX_QUOTE) };
  }
  const delay = Math.min(FIRST_BACKOFF * 2 ** failures, policy.maxBackoff);
  const reason = `${cause}; retry ${failures + 1} of ${policy.maxRetries} in ${formatDuration(delay)}`;
  return { next: 'retry', until: now + delay, reason };
}

/** Starts the block's reason when the outcome of a report is `blocked`. */
export const AGENT_ASKS = 'The agent asks:';

export function isQuestion({ reason }: { reason: string }): boolean {
  return reason.startsWith(AGENT_ASKS);
}

export function questionBlock(report: { summary: string; question?: string | undefined }): Block {
  const quote = report.question || report.summary;
  return { reason: `${AGENT_ASKS} ${oneLine(quote, 160).replace(/\.$/, '')}`, needs: 'Answer its question.', quote };
}

export function noChangeBlock(summary: string): Block {
  return {
    reason: 'The agent finished without changing anything',
    needs: 'Say what it should change, or close the issue.',
    quote: summary,
  };
}

export function clockTime(epochMs: number): string {
  return `${new Date(epochMs).toISOString().slice(0, 19).replace('T', ' ')} UTC`;
}
