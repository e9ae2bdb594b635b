import { stat, utimes, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { codeOf } from '../../domain/core/errors.ts';
import type { Paths } from '../../home/paths.ts';
import { type Holder, readLock } from '../../os/lock.ts';
import { choiceRecord } from '../../temporal/server/choice.ts';

/** What a Lab tells commands about itself. Other versions of Gru read it, so only ever add optional fields. */
const labNote = z.object({
  /** A `reader` keeps the embedded server up and runs no workers. */
  mode: z.enum(['foreground', 'background', 'reader']),
  version: z.string(),
  state: z.enum(['starting', 'ready', 'stopping']),
  choice: choiceRecord,
  /** Why its embedded server cannot be restarted. */
  problem: z.string().optional(),
  /** The path of the config that it reads. */
  config: z.string().optional(),
});

export type LabNote = z.infer<typeof labNote>;
export type Lab = Holder<LabNote>;
export type LabKind = Pick<LabNote, 'mode' | 'version'>;

export function labFiles({ state }: Paths): Record<'lock' | 'launch' | 'handover' | 'used' | 'log', string> {
  return {
    lock: join(state, 'lab.lock'),
    launch: join(state, 'lab-launch.lock'),
    handover: join(state, 'lab-handover.json'),
    used: join(state, 'lab-used'),
    log: join(state, 'logs', 'lab.log'),
  };
}

export function findLab(paths: Paths): Promise<Lab | undefined> {
  return readLock(labFiles(paths).lock, labNote);
}

/** Whether a new Lab takes over from a running one. */
export function outranks(newcomer: LabKind, holder: LabKind): boolean {
  if (holder.mode === 'foreground' || newcomer.mode === 'reader') return false;
  return newcomer.mode === 'foreground' || holder.mode === 'reader' || isOlder(holder.version, newcomer.version);
}

/** Resets the Lab's idle timer. Creates nothing in a home that has no state, and does not fail on a full disk. */
export async function markUsed(paths: Paths): Promise<void> {
  const { used } = labFiles(paths);
  const now = new Date();
  await utimes(used, now, now)
    .catch(() => writeFile(used, ''))
    .catch(() => undefined);
}

/** Epoch milliseconds; 0 for never. */
export async function readLastUsed(paths: Paths): Promise<number> {
  try {
    return Math.round((await stat(labFiles(paths).used)).mtimeMs);
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return 0;
    throw error;
  }
}

/** A prerelease comes before its release. */
function isOlder(version: string, than: string): boolean {
  const sortable = (text: string): string => (text.includes('-') ? text.replace('-', ' a') : `${text} b`);
  return sortable(version).localeCompare(sortable(than), 'en', { numeric: true }) < 0;
}
