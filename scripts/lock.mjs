import { lstatSync, lutimesSync, mkdirSync, readdirSync, readlinkSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { say, scratch } from './project.mjs';

// This is not a library such as proper-lockfile, because the lock is needed before any package is installed.

/** A lock with no heartbeat for this long is stale, even if another process now has its holder's ID. */
const STALE_MS = 60_000;

/** Runs `work` while no other set-up of this checkout runs. */
export async function exclusively(work) {
  const turn = await acquire();
  const heartbeat = setInterval(() => lutimesSync(turn, new Date(), new Date()), 2000);
  try {
    await work();
  } finally {
    clearInterval(heartbeat);
    lutimesSync(turn, 0, 0);
  }
}

/** Lock files are numbered and never deleted, so two waiters cannot both take over from a holder that died. */
async function acquire() {
  const turns = join(scratch, 'turns');
  mkdirSync(turns, { recursive: true });
  writeFileSync(join(scratch, '.gitignore'), '*\n');
  for (let waited = false; ; waited = true) {
    const last = Math.max(0, ...readdirSync(turns).map(Number).filter(Number.isInteger));
    const next = join(turns, String(last + 1));
    if ((last === 0 || !isHeld(join(turns, String(last)))) && claim(next)) return next;
    if (!waited) say('waiting for another set-up of this checkout');
    await sleep(100);
  }
}

/** Uses a symlink, because it is created atomically with its content: the holder's process ID. */
function claim(turn) {
  try {
    symlinkSync(String(process.pid), turn);
    return true;
  } catch (error) {
    if (error.code === 'EEXIST') return false;
    throw error;
  }
}

function isHeld(turn) {
  if (Date.now() - lstatSync(turn).mtimeMs > STALE_MS) return false;
  try {
    return process.kill(Number(readlinkSync(turn)), 0);
  } catch (error) {
    return error.code === 'EPERM';
  }
}
