import { rm } from 'node:fs/promises';
import { z } from 'zod';
import type { Paths } from '../../home/paths.ts';
import { readJson, writeJson } from '../../os/files.ts';
import { identifySelf } from '../../os/lock.ts';
import { endProcess, isAlive, type ProcessIdentity, processIdentity, sendSignal } from '../../os/process.ts';
import { stopServer } from '../../temporal/server/running.ts';
import { findPickup } from './pickup.ts';
import { findLab, type Lab, labFiles } from './record.ts';

const handoverRecord = z.object({ from: processIdentity, to: processIdentity });

export const LAB_GRACE_MS = 30_000;

/**
 * Stops the Lab and the embedded server, even a server whose Lab has exited. Reads no config, so works with a broken
 * one.
 */
export async function stopLab({ paths }: { paths: Paths }): Promise<'stopped' | 'none'> {
  // Stop the pickup command first, or `gru lab` would start another Lab.
  const pickup = await findPickup(paths);
  if (pickup) await endProcess(pickup.owner, { graceMs: LAB_GRACE_MS });
  const lab = await findLab(paths);
  if (lab) await endLab(lab);
  const hadServer = await stopServer(paths);
  return pickup || lab || hadServer ? 'stopped' : 'none';
}

/** Ends a Lab so that this process can take its place. That Lab leaves the embedded server running. */
export async function requestHandover(paths: Paths, lab: Lab): Promise<void> {
  await writeJson(labFiles(paths).handover, { from: lab.owner, to: await identifySelf() });
  await endLab(lab);
}

/** The last handover that was asked for, if the process that asked is still alive. */
export async function findHandover(paths: Paths): Promise<Record<'from' | 'to', ProcessIdentity> | undefined> {
  const handover = await readJson(labFiles(paths).handover, handoverRecord).catch(() => undefined);
  return handover && (await isAlive(handover.to)) ? handover : undefined;
}

/** Call this after taking the lock, so that other processes stop waiting for the handover. */
export async function finishHandover(paths: Paths): Promise<void> {
  if ((await findHandover(paths))?.to.pid === process.pid) await rm(labFiles(paths).handover, { force: true });
}

async function endLab({ owner }: Lab): Promise<void> {
  // Continue the Lab first: a process that was suspended with Ctrl-Z cannot handle the stop signal.
  if (await isAlive(owner)) sendSignal(owner.pid, 'SIGCONT');
  await endProcess(owner, { graceMs: LAB_GRACE_MS });
}
