import { parseJson } from '../../run/report.ts';
import type { TurnEnding } from '../backend.ts';

const AUTH_REQUIRED = -32000;
const MAX_STARTS = 200;

const CONTEXT_FULL = /prompt is too long|context[ _](?:length|window|limit)|too many tokens|input token count/i;
const LOGIN =
  /\b40[13]\b|authenticat|unauthori[sz]ed|not (?:logged|signed) in|(?:invalid|missing) api key|api key (?:is )?(?:not valid|missing)/i;
const LIMIT = /\b(?:402|429)\b|rate.?limit|usage limit|quota|credits?\b|resource.exhausted/i;
const OVERLOADED =
  /\b(?:408|50[0234]|529)\b|overloaded|unavailable|ECONN|ENOTFOUND|timed out|fetch failed|could not connect|connection (?:error|refused)/i;

export interface Failure {
  message: string;
  code?: number | undefined;
}

/** Classifies a failure. The protocol has an error code only for a missing login, so the rest is matched by text. */
export function classifyFailure({ message, code }: Failure, name: string, loginAdvice: string): TurnEnding | undefined {
  const text = message.replace(/\w+:\/\/\S+/g, '');
  const kind = 'unavailable';
  if (CONTEXT_FULL.test(text)) return { kind: 'unresumable', reason: 'ran out of context' };
  if (LIMIT.test(text)) return { kind, cause: 'limit', reason: `Agent ${name} has reached a limit: ${message}` };
  if (LOGIN.test(text) || (code === AUTH_REQUIRED && !OVERLOADED.test(text))) {
    return { kind, cause: 'login', reason: `Agent ${name} is not logged in (${message}). ${loginAdvice}` };
  }
  if (!OVERLOADED.test(text)) return undefined;
  return {
    kind,
    cause: 'overloaded',
    reason: `The service of agent ${name} is overloaded or out of reach: ${message}`,
  };
}

/** The last JSON object in a message, whatever words or fences are around it. */
export function reportIn(message: string): unknown {
  const backwards = (pattern: RegExp): number[] => [...message.matchAll(pattern)].map(({ index }) => index).reverse();
  const starts = backwards(/\{\s*"/g).slice(0, MAX_STARTS);
  for (const end of backwards(/\}/g).slice(0, 5)) {
    for (const start of starts) {
      const value = start < end ? parseJson(message.slice(start, end + 1)) : undefined;
      if (value !== undefined) return value;
    }
  }
  return undefined;
}
