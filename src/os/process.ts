import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { codeOf } from '../domain/core/errors.ts';

/** Identifies one process. `started` distinguishes it from a later process that reuses the pid. */
export const processIdentity = z.object({ pid: z.number().int().positive(), started: z.string() });

export type ProcessIdentity = z.infer<typeof processIdentity>;

export interface ProcessFacts extends ProcessIdentity {
  parent: number;
  group: number;
}

const POLL_MS = 20;
const KILL_WAIT_MS = 5000;

/** Undefined if the process is gone. A zombie counts as gone, since in a container it may never be reaped. */
export async function identify(pid: number): Promise<ProcessIdentity | undefined> {
  if (!Number.isInteger(pid) || pid <= 0) return undefined;
  const facts = process.platform === 'linux' ? factsFromProc(pid, bootId()) : (await factsFromPs(['-p', `${pid}`]))[0];
  return facts && { pid, started: facts.started };
}

export async function isAlive(identity: ProcessIdentity): Promise<boolean> {
  return (await identify(identity.pid))?.started === identity.started;
}

/** Sends SIGTERM, then SIGKILL after `graceMs`. Never signals a later process that reuses the pid. */
export async function endProcess(identity: ProcessIdentity, { graceMs }: { graceMs: number }): Promise<void> {
  if (!(await isAlive(identity))) return;
  sendSignal(identity.pid, 'SIGTERM');
  if (await endsWithin(identity, graceMs)) return;
  sendSignal(identity.pid, 'SIGKILL');
  await endsWithin(identity, KILL_WAIT_MS);
}

/** False if the process is gone, or if this process may not signal it. */
export function sendSignal(pid: number, signal: NodeJS.Signals): boolean {
  try {
    return process.kill(pid, signal);
  } catch (error) {
    if (codeOf(error) === 'ESRCH' || codeOf(error) === 'EPERM') return false;
    throw error;
  }
}

export function bootId(): string {
  return readProc('sys/kernel/random/boot_id')?.trim() ?? '';
}

/** Synchronous because /proc is memory: the thread pool would cost more than the read. */
export function readProc(path: string): string | undefined {
  try {
    return readFileSync(`/proc/${path}`, 'latin1');
  } catch (error) {
    if (['ENOENT', 'ESRCH', 'EACCES', 'EPERM'].includes(codeOf(error) ?? '')) return undefined;
    throw error;
  }
}

export function factsFromProc(pid: number, boot: string): ProcessFacts | undefined {
  const stat = readProc(`${pid}/stat`);
  if (!stat) return undefined;
  // The program's name comes first, in brackets, and may itself hold spaces and brackets.
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  if (fields[0] === 'Z' || fields[0] === 'X') return undefined;
  return { pid, parent: Number(fields[1]), group: Number(fields[2]), started: `${boot}:${fields[19]}` };
}

/** The living processes that `ps` selects, each with its command line. */
export async function factsFromPs(selection: string[]): Promise<(ProcessFacts & { command: string })[]> {
  const columns = ['pid', 'ppid', 'pgid', 'stat', 'lstart', 'command'].flatMap((name) => ['-o', `${name}=`]);
  return (await ps([...selection, '-ww', ...columns])).split('\n').flatMap((line) => {
    const [, pid, parent, group, state, started, command = ''] =
      /^\s*(\d+)\s+(\d+)\s+(\d+)\s+(\S+)\s+(\w+ \w+ +\d+ [\d:]+ \d+)\s*(.*)$/.exec(line) ?? [];
    if (started === undefined || state?.startsWith('Z')) return [];
    return [{ pid: Number(pid), parent: Number(parent), group: Number(group), started, command }];
  });
}

function ps(args: string[]): Promise<string> {
  // The start time is printed in the caller's language and time zone, and must read the same for every caller.
  const options = { env: { PATH: '/bin:/usr/bin', LC_ALL: 'C', TZ: 'UTC' }, maxBuffer: 256 * 1024 * 1024 };
  return new Promise((resolve, reject) => {
    // Exit code 1 means that nothing matched.
    execFile('ps', args, options, (error, stdout) => (error && error.code !== 1 ? reject(error) : resolve(stdout)));
  });
}

async function endsWithin(identity: ProcessIdentity, ms: number): Promise<boolean> {
  const deadline = performance.now() + ms;
  while (await isAlive(identity)) {
    if (performance.now() >= deadline) return false;
    await sleep(POLL_MS);
  }
  return true;
}
