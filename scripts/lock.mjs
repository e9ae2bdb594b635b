import { lstatSync, lutimesSync, mkdirSync, readdirSync, readlinkSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { say, scratch } from './project.mjs';

/** A holder that has been silent this long is gone, even if another process now has its ID. */
const SILENT_MS = 60_000;

/** Runs `work` while no other set-up of this checkout runs. */
export async function exclusively(work) {
  const turn = await takeTurn();
  const heartbeat = setInterval(() => lutimesSync(turn, new Date(), new Date()), 2000);
  try {
    await work();
  } finally {
    clearInterval(heartbeat);
    lutimesSync(turn, 0, 0);
  }
}

/** Turns are numbered and never deleted, so two waiters cannot both take over from a holder that died. */
async function takeTurn() {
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

/** A link is made together with its content, here the holder's process ID. */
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
  if (Date.now() - lstatSync(turn).mtimeMs > SILENT_MS) return false;
  try {
    return process.kill(Number(readlinkSync(turn)), 0);
  } catch (error) {
    return error.code === 'EPERM';
  }
}
