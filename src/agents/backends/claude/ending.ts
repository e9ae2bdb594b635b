import { parseJson } from '../../run/report.ts';
import type { Unavailability } from '../../types.ts';
import { describeExit, type Exit, type TurnEnding } from '../backend.ts';
import type { Result } from './schema.ts';

/** What Gru has learned from the output of one process. */
export interface OutputState {
  resumed: boolean;
  /** The model answered at least once. */
  worked: boolean;
  /** The last line of stderr. */
  stderr: string;
  result?: Result | undefined;
  /** Claude Code's name for the most recent API error. */
  error?: string | undefined;
  /** The last report that the model submitted. Claude Code may have rejected a report that Gru would accept. */
  offeredReport?: unknown;
  resetsAt?: number | undefined;
  longWait?: { status: number | undefined; until: number } | undefined;
}

export const LOGIN_ADVICE = 'Run `claude auth login`, or set ANTHROPIC_API_KEY.';

const SIGNAL_EXIT_CODES = 128;

export function endingOf(state: OutputState, exit: Exit): TurnEnding {
  const { result, longWait } = state;
  // An API error also has the subtype "success", so check `is_error`.
  if (result && (!result.is_error || result.subtype === 'error_max_structured_output_retries')) {
    return {
      kind: 'answered',
      report: result.structured_output ?? state.offeredReport ?? parseJson(result.result ?? ''),
    };
  }
  if (!result && longWait) {
    const reason = `Claude Code was told to wait by its API (${longWait.status ?? 'no answer'}).`;
    return {
      kind: 'unavailable',
      cause: longWait.status === 429 ? 'limit' : 'overloaded',
      reason,
      until: longWait.until,
    };
  }
  if (result?.subtype === 'error_max_budget_usd') {
    return { kind: 'unavailable', cause: 'budget', reason: 'Claude Code has spent what was left of the budget.' };
  }
  const message = result?.result || result?.errors.join('; ') || state.stderr;
  const unavailable = result && unavailability(state, result, message);
  if (unavailable) return unavailable;
  if (result?.terminal_reason === 'prompt_too_long') return { kind: 'unresumable', reason: 'ran out of context' };
  if (result?.subtype === 'error_max_turns') return { kind: 'crashed', reason: 'used up its turns' };
  const detail = message && `: ${message}`;
  const killed = exit.code === null || exit.code > SIGNAL_EXIT_CODES;
  if (state.resumed && !state.worked && !killed) {
    return { kind: 'unresumable', reason: `could not resume its conversation${detail}` };
  }
  return { kind: 'crashed', reason: `${describeExit(exit)} and no report${detail}` };
}

function unavailability({ error, resetsAt }: OutputState, result: Result, message: string): Unavailability | undefined {
  const status = result.api_error_status;
  const kind = 'unavailable';
  if (error === 'authentication_failed' || status === 401 || status === 403) {
    return { kind, cause: 'login', reason: `Claude Code's login was refused (${message}). ${LOGIN_ADVICE}` };
  }
  if (error === 'rate_limit' || error === 'billing_error' || status === 429 || /usage limit/i.test(message)) {
    const reason = `Claude Code has reached a limit: ${message}`;
    return { kind, cause: 'limit', reason, ...(resetsAt && { until: resetsAt }) };
  }
  const unanswered = result.terminal_reason === 'api_error' && status === undefined && error !== 'invalid_request';
  if (error === 'server_error' || unanswered || status === 408 || (status ?? 0) >= 500) {
    return { kind, cause: 'overloaded', reason: `Claude Code's API is overloaded or out of reach: ${message}` };
  }
  return undefined;
}
