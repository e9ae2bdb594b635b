import { join } from 'node:path';
import { z } from 'zod';
import { GruError } from '../../domain/core/errors.ts';
import type { Paths } from '../../home/paths.ts';
import { type Holder, type Lock, readLock, tryLock } from '../../os/lock.ts';

/** The flags of `gru lab` or `gru worker --pickup`. A missing value comes from the current config. */
const pickupNote = z.object({
  /** As in `daemon.repos`. */
  repos: z.array(z.string()).optional(),
  /** The clone that the command ran in. It is watched if neither the flags nor the config name a repository. */
  clone: z.string().optional(),
  slots: z.number().optional(),
  pollInterval: z.number().optional(),
  recover: z.boolean(),
});

export type PickupNote = z.infer<typeof pickupNote>;

/** Pickup is on for exactly as long as some process holds this lock, so even a kill -9 switches it off. */
export async function holdPickup(paths: Paths, note: PickupNote): Promise<Lock<PickupNote>> {
  const lock = await tryLock(lockPath(paths), note);
  if (lock) return lock;
  const holder = await findPickup(paths);
  throw new GruError(
    'refused',
    `Pickup is already on for ${paths.home} (pid ${holder?.owner.pid}). End that command first.`,
  );
}

export function findPickup(paths: Paths): Promise<Holder<PickupNote> | undefined> {
  return readLock(lockPath(paths), pickupNote);
}

function lockPath({ state }: Paths): string {
  return join(state, 'pickup.lock');
}
