import { InvalidArgumentError } from 'commander';
import { parseDuration } from '../../domain/core/duration.ts';
import type { Session } from '../../operations/session.ts';

// Every run of `gru` loads this folder, so it must not import the commands' own code statically.

/** Makes a command's action, which loads its code only when it runs. */
export type Lazy = <Args extends unknown[]>(
  load: () => Promise<{ run(session: Session, ...args: Args): Promise<number> }>,
) => (...args: Args) => Promise<void>;

export const MINION = 'a Minion ID, or its issue or pull request';

export function duration(text: string): number {
  const ms = parseDuration(text);
  if (!ms) throw new InvalidArgumentError('Give a time above zero, such as 90, 10s, 5m or 1h');
  return ms;
}

export function count(text: string): number {
  if (!/^\d{1,9}$/.test(text)) throw new InvalidArgumentError('Give a whole number');
  return Number(text);
}

export function positive(text: string): number {
  if (count(text) === 0) throw new InvalidArgumentError('Give a number above zero');
  return Number(text);
}

export function list(text: string): string[] {
  return text.split(/[\s,]+/).filter(Boolean);
}
