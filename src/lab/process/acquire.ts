import { setTimeout as sleep } from 'node:timers/promises';
import { GruError } from '../../domain/core/errors.ts';
import type { Paths } from '../../home/paths.ts';
import { type Lock, tryLock } from '../../os/lock.ts';
import { findLab, type Lab, type LabKind, type LabNote, labFiles, outranks } from './record.ts';
import { finishHandover, LAB_GRACE_MS, requestHandover } from './stop.ts';

/** Takes the lock that allows one Lab per home. Replaces a lower-ranked Lab, and waits for one that is stopping. */
export async function acquireLabLock(paths: Paths, note: LabNote, signal: AbortSignal): Promise<Lock<LabNote>> {
  const deadline = performance.now() + 2 * LAB_GRACE_MS;
  for (;;) {
    signal.throwIfAborted();
    const lock = await tryLock(labFiles(paths).lock, note);
    if (lock) return finishHandover(paths).then(() => lock);
    const holder = await findYieldingLab(paths, note);
    if (holder && performance.now() > deadline) throw alreadyRunning(paths, holder);
    if (holder && outranks(note, holder.note)) await requestHandover(paths, holder);
    else await sleep(50);
  }
}

/** Returns the running Lab, if any. Throws unless that Lab is stopping or the new Lab outranks it. */
export async function findYieldingLab(paths: Paths, newcomer: LabKind): Promise<Lab | undefined> {
  const lab = await findLab(paths);
  if (lab && lab.note.state !== 'stopping' && !outranks(newcomer, lab.note)) throw alreadyRunning(paths, lab);
  return lab;
}

function alreadyRunning({ home }: Paths, { owner }: Lab): GruError {
  return new GruError('refused', `A Lab already runs for ${home} (pid ${owner.pid}). End it with \`gru down\` first.`);
}
