import type { Unavailability } from '../../types.ts';
import { describeExit, type Exit, type TurnEnding } from '../backend.ts';

/** What Gru has learned from the output of one process. */
export interface OutputState {
  resumed: boolean;
  /** Codex opened its thread. */
  started: boolean;
  /** The model answered at least once. */
  worked: boolean;
  completed: boolean;
  /** Why the turn failed. Codex gives only text, with no error code. */
  failure?: string | undefined;
  /** The last message, unless a tool call followed it. */
  finalMessage?: string | undefined;
  /** The last line of stderr that starts with "error", or else its last line. */
  stderr: string;
}

export const LOGIN_ADVICE = 'Run `codex login`, or set CODEX_API_KEY.';

const LOGIN =
  /status:? 40[13]\b|missing environment variable|(?:access|refresh) token|not logged in|(?:log|sign) in again/i;
const LIMIT = /status:? (?:402|429)\b|usage limit|rate limit|quota exceeded|out of credits|spend cap|upgrade to plus/i;
const OVERLOAD =
  /status:? (?:408|5\d\d)\b|overloaded|high demand|at capacity|stream disconnected|connection failed|error sending request|timed out/i;
const CONTEXT_FULL = /context window|context_length_exceeded/i;
const RESET = /try again at (?:(\w{3} \d+)\w\w, (\d{4}) )?(\d+:\d\d)\s([AP]M)/i;
const MINUTE_MS = 60_000;

export function endingOf(state: OutputState, exit: Exit, now: number): TurnEnding {
  const { failure, resumed } = state;
  if (state.completed) return { kind: 'answered', report: state.finalMessage };
  const message = failure ?? state.stderr;
  if (failure && CONTEXT_FULL.test(failure)) return { kind: 'unresumable', reason: 'ran out of context' };
  // Once the thread has started, stderr also has errors from tools and servers, so it is not used to find an outage.
  const unavailable = (failure !== undefined || !state.started) && unavailability(message, now);
  if (unavailable) return unavailable;
  const detail = message && `: ${message}`;
  const lost = state.started ? failure !== undefined && !state.worked : /rollout|thread|session/i.test(message);
  if (resumed && lost) return { kind: 'unresumable', reason: `could not resume its conversation${detail}` };
  return { kind: 'crashed', reason: `${describeExit(exit)} and no report${detail}` };
}

function unavailability(message: string, now: number): Unavailability | undefined {
  const kind = 'unavailable';
  if (LOGIN.test(message))
    return { kind, cause: 'login', reason: `Codex's login was refused (${message}). ${LOGIN_ADVICE}` };
  if (LIMIT.test(message)) {
    const until = resetTime(message, now);
    return { kind, cause: 'limit', reason: `Codex has reached a limit: ${message}`, ...(until && { until }) };
  }
  if (!OVERLOAD.test(message)) return undefined;
  return { kind, cause: 'overloaded', reason: `Codex's API is overloaded or out of reach: ${message}` };
}

/** Parses when a limit resets. Codex gives local time without seconds, and a date only if it is not today. */
function resetTime(message: string, now: number): number | undefined {
  const [, day, year, time, half] = RESET.exec(message) ?? [];
  const until = Date.parse(`${day ? `${day} ${year}` : new Date(now).toDateString()} ${time} ${half}`) + MINUTE_MS;
  return time && until > now ? until : undefined;
}
