import { join } from 'node:path';
import { z } from 'zod';
import { GruError } from '../../domain/core/errors.ts';
import { type Lock, readLock, tryLock } from '../../os/lock.ts';

// A lock that reserves the worktree while a person has a Minion's agent open. It is released when their process ends.

/** Returns undefined if someone else holds the lock. */
export function takeWorktree(dir: string): Promise<Lock<null> | undefined> {
  return tryLock(join(dir, 'takeover'), null);
}

/** Throws a retryable error, so that a Minion resumed during a takeover continues as soon as the person leaves. */
export async function requireNoTakeover(dir: string): Promise<void> {
  const holder = await readLock(join(dir, 'takeover'), z.null());
  if (holder) throw new GruError('passing', `A person has taken its agent over, in process ${holder.owner.pid}.`);
}
