import { randomUUID } from 'node:crypto';
import { mkdir, readdir, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { codeOf } from '../domain/core/errors.ts';
import { readText } from './files.ts';
import { identify, isAlive, type ProcessIdentity, processIdentity } from './process.ts';

// A lock is a folder with one file in it, which names the owning process. The lock is held while that process exists,
// even if it is frozen. Two facts prevent races: a folder can be renamed only onto a missing or empty folder, and each
// owner's file has a unique name, so removing a dead owner's file never removes a live owner's file.

export interface Lock<T> {
  /** Replaces the note that others see. Does nothing after `release`. */
  update(note: T): Promise<void>;
  release(): Promise<void>;
}

export interface Holder<T> {
  owner: ProcessIdentity;
  note: T;
}

const POLL_MS = 50;
const holderFile = z.object({ owner: processIdentity, note: z.unknown() });

/** Returns undefined if a live process holds the lock. Pass `owner` to take the lock for another process. */
export async function tryLock<T>(path: string, note: T, owner?: ProcessIdentity): Promise<Lock<T> | undefined> {
  const { holder, leftovers } = await inspect(path);
  if (holder) return undefined;
  await Promise.all(leftovers.map((file) => rm(file, { force: true })));

  const name = randomUUID();
  const draft = `${path}.${name}`;
  const identity = owner ?? (await identifySelf());
  try {
    await mkdir(draft, { recursive: true });
    await writeFile(join(draft, name), JSON.stringify({ owner: identity, note }));
    await rename(draft, path);
  } catch (error) {
    await rm(draft, { recursive: true, force: true }).catch(() => undefined);
    if (codeOf(error) === 'ENOTEMPTY' || codeOf(error) === 'EEXIST') return undefined;
    throw error;
  }
  return heldLock(join(path, name), draft, identity);
}

/** Waits for the lock, and holds it while `work` runs. */
export async function withLock<T>(path: string, work: () => Promise<T>, signal?: AbortSignal): Promise<T> {
  for (;;) {
    signal?.throwIfAborted();
    const lock = await tryLock(path, null);
    if (lock) return work().finally(() => lock.release());
    await sleep(POLL_MS);
  }
}

/** Returns the live process that holds the lock, if any. Writes nothing. */
export async function readLock<T>(path: string, note: z.ZodType<T>): Promise<Holder<T> | undefined> {
  const { holder } = await inspect(path);
  return holder && { owner: holder.owner, note: note.parse(holder.note) };
}

export async function identifySelf(): Promise<ProcessIdentity> {
  const self = await identify(process.pid);
  if (self === undefined) throw new Error('This process is missing from the process table');
  return self;
}

function heldLock<T>(file: string, draft: string, owner: ProcessIdentity): Lock<T> {
  let released = false;
  let writes: Promise<unknown> = Promise.resolve();
  return {
    update(note) {
      if (released) return Promise.resolve();
      const write = writes.then(async () => {
        await writeFile(draft, JSON.stringify({ owner, note }));
        await rename(draft, file);
      });
      writes = write.catch(() => undefined);
      return write;
    },
    async release() {
      released = true;
      await writes;
      await rm(file, { force: true });
    },
  };
}

async function inspect(path: string): Promise<{ holder?: Holder<unknown>; leftovers: string[] }> {
  const names = await readdir(path).catch((error: unknown) => {
    if (codeOf(error) === 'ENOENT') return [];
    throw error;
  });
  const files = names.map((name) => join(path, name));
  for (const file of files) {
    const holder = parseHolder(await readText(file));
    if (holder && (await isAlive(holder.owner))) return { holder, leftovers: [] };
  }
  return { leftovers: files };
}

/** Lock files are written atomically, so a corrupt one was left by a power cut, and its owner is gone. */
function parseHolder(text = ''): Holder<unknown> | undefined {
  try {
    return holderFile.parse(JSON.parse(text));
  } catch {
    return undefined;
  }
}
