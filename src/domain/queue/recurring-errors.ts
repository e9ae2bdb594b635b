import { digest } from '../core/digest.ts';
import { redact } from '../secrets/redact.ts';
import { oneLine } from '../text/format.ts';

/** An error that the Lab has had repeatedly, with everything removed that could identify the user's work. */
export interface Recurring {
  key: string;
  message: string;
  /** The function names in its stack trace, innermost first. */
  frames: string[];
  count: number;
}

const TIMES = 3;
const MAX_FRAMES = 8;

/** Most frequent first. Each of `errors` is a message with its stack trace. */
export function recurringAmong(errors: string[], secrets: string[]): Recurring[] {
  const found = new Map<string, Recurring>();
  for (const error of errors) {
    const [first = '', ...rest] = redact(error.slice(0, 10_000), secrets).split('\n');
    const message = generalise(first);
    const frames = rest
      .flatMap((line) => /^\s+at (?:async )?([\w.<>$ ]+) \(/.exec(line)?.[1] ?? [])
      .slice(0, MAX_FRAMES);
    const key = digest([message, frames[0]]);
    found.set(key, { key, message, frames, count: (found.get(key)?.count ?? 0) + 1 });
  }
  return [...found.values()].filter(({ count }) => count >= TIMES).sort((a, b) => b.count - a.count);
}

/** Removes names, paths and numbers. They differ between occurrences of one error, and may be private. */
function generalise(message: string): string {
  const words = oneLine(message, 400)
    .replace(/"[^"]*"|`[^`]*`|'[^']*[^\w'][^']*'/g, '…')
    .split(' ');
  return oneLine(words.map((word) => (/[\d/\\@]|\w\.\w/.test(word) ? '…' : word)).join(' '), 200);
}
