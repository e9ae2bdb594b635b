import { join } from 'node:path';
import { z } from 'zod';
import { GruError } from '../../domain/core/errors.ts';
import { type Lock, readLock, tryLock } from '../../os/lock.ts';

// While a person has a Minion's agent open, the worktree is theirs. The lock ends with their process.

/** Undefined if someone else has it. */
export function takeWorktree(dir: string): Promise<Lock<null> | undefined> {
  return tryLock(join(dir, 'takeover'), null);
}

/** A passing fault, so a Minion that is resumed meanwhile goes on as soon as they leave. */
export async function requireNoTakeover(dir: string): Promise<void> {
  const holder = await readLock(join(dir, 'takeover'), z.null());
  if (holder) throw new GruError('passing', `A person has taken its agent over, in process ${holder.owner.pid}.`);
}
