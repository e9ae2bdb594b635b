import { createHash, randomBytes } from 'node:crypto';
import { mkdir, readdir, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf } from '../../domain/core/errors.ts';
import { exists, readText } from '../../os/files.ts';
import { isAlive, type ProcessIdentity, processIdentity } from '../../os/process.ts';
import { endFamily } from '../../os/process-family.ts';
import { parseJson } from './report.ts';

/** How long an agent has between TERM and KILL. */
export const TERM_GRACE_MS = 1500;

/**
 * A file that records that an agent may be running. It is not synced to disk, because a system crash that loses the
 * file also ends the agent.
 */
export interface Lease {
  /**
   * The variable to set in the agent's environment. It is part of the file name, so it is recorded before the spawn.
   */
  marker: string;
  record(root: ProcessIdentity): Promise<void>;
  /** False once the lease has been revoked. */
  isHeld(): Promise<boolean>;
  release(): Promise<void>;
}

const LEASE_NAME = /^[0-9a-f]+\.(GRU_RUN_[0-9A-F]{24})(\.revoked)?$/;

export async function takeLease(dir: string, worktree: string): Promise<Lease> {
  const marker = `GRU_RUN_${randomBytes(12).toString('hex').toUpperCase()}`;
  const file = join(dir, `${keyOf(worktree)}.${marker}`);
  await mkdir(dir, { recursive: true });
  await writeFile(file, '', { mode: 0o600 });
  return {
    marker,
    record: (root) => writeFile(file, JSON.stringify(root), { flag: 'r+' }).catch(unlessMissing),
    isHeld: () => exists(file),
    release: () => rm(file, { force: true }),
  };
}

/** Ends the agents that hold a lease on one worktree, or on any worktree if none is given. */
export async function revokeLeases(dir: string, worktree?: string, graceMs = TERM_GRACE_MS): Promise<void> {
  const prefix = worktree === undefined ? '' : keyOf(worktree);
  const names = (await readdir(dir).catch(unlessMissing)) ?? [];
  await Promise.all(names.filter((name) => name.startsWith(prefix)).map((name) => revoke(dir, name, graceMs)));
}

/** The ID of the agent process that is running in a worktree, if there is one. */
export async function leaseHolder(dir: string, worktree: string): Promise<number | undefined> {
  const name = (await readdir(dir).catch(unlessMissing))?.find((each) => each.startsWith(keyOf(worktree)));
  const root = name && processIdentity.safeParse(parseJson((await readText(join(dir, name))) ?? '')).data;
  return root && (await isAlive(root)) ? root.pid : undefined;
}

async function revoke(dir: string, name: string, graceMs: number): Promise<void> {
  const [, marker, alreadyRevoked] = LEASE_NAME.exec(name) ?? [];
  if (!marker) return;
  const file = join(dir, alreadyRevoked ? name : `${name}.revoked`);
  // Rename the file first, so that a runner that is still alive does not mistake the agent's death for a crash.
  await rename(join(dir, name), file).catch(unlessMissing);
  const root = processIdentity.safeParse(parseJson((await readText(file)) ?? '')).data;
  await endFamily({ marker, root }, { graceMs });
  await rm(file, { force: true });
}

function keyOf(worktree: string): string {
  return createHash('sha256').update(worktree).digest('hex').slice(0, 16);
}

function unlessMissing(error: unknown): undefined {
  if (codeOf(error) !== 'ENOENT') throw error;
}
