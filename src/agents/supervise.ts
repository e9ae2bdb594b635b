import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { identify, type ProcessIdentity } from '../os/process.ts';
import { endFamily } from '../os/process-family.ts';
import { readLines } from '../os/process-lines.ts';
import type { Exit, Observation, Session } from './backend.ts';
import { type Lease, TERM_GRACE_MS } from './leases.ts';

export interface Supervision {
  cwd: string;
  lease: Lease;
  signal: AbortSignal;
  timeoutMs: number;
  /** How long an agent that has finished may stay silent without exiting. */
  exitGraceMs: number;
  onOutput(observations: Observation[]): void;
  /** Called a few times a second while the agent runs. */
  onTick(): void;
}

export type Supervised = { exit: Exit; timedOut: boolean } | { startError: unknown };

const MAX_LINE_LENGTH = 4 * 1024 * 1024;
const TICK_MS = 200;
const DRAIN_MS = 1000;
/** Output after the last word extends the grace period, but only to this many times its length. */
const MAX_GRACES = 6;

/** Runs one agent process. However this ends, the process and all that it started are gone by then. */
export async function supervise(session: Session, options: Supervision): Promise<Supervised> {
  const { lease, signal } = options;
  signal.throwIfAborted();
  const [program, ...args] = session.command;
  // In its own session, a Ctrl-C meant for the Lab does not reach it, and it has no terminal to ask at.
  const child = spawn(program, args, {
    cwd: options.cwd,
    env: { ...session.env, [lease.marker]: '1' },
    detached: true,
  });
  if (child.pid === undefined) return { startError: (await once(child, 'error'))[0] };

  const over = new AbortController();
  const end = (): void => over.abort();
  const exited = new Promise<Exit>((resolve) => child.once('exit', (code, by) => resolve({ code, signal: by })));
  child.once('exit', end);
  signal.addEventListener('abort', end);

  let lastOutputAt = performance.now();
  let drained = false;
  const failures: unknown[] = [];
  const reading = (['stdout', 'stderr'] as const).map(async (name) => {
    try {
      for await (const lines of readLines(child[name], MAX_LINE_LENGTH)) {
        lastOutputAt = performance.now();
        options.onOutput(lines.flatMap((line) => session.read(line, name)));
      }
    } catch (error) {
      if (!drained) failures.push(error);
      end();
    }
  });

  let root: ProcessIdentity | undefined;
  let timedOut: boolean;
  try {
    // An agent need not read its prompt.
    child.stdin.on('error', () => {});
    root = await identify(child.pid);
    if (root) await lease.record(root);
    child.stdin.end(session.input);
    timedOut = (await watch(session, options, over.signal, () => lastOutputAt)) === 'timed-out';
  } finally {
    signal.removeEventListener('abort', end);
    await endFamily({ marker: lease.marker, root, group: child.pid }, { graceMs: TERM_GRACE_MS });
    // A process that escaped the sweep could hold the pipes open for ever.
    await Promise.race([Promise.all(reading), sleep(DRAIN_MS, undefined, { ref: false })]);
    drained = true;
    for (const stream of [child.stdin, child.stdout, child.stderr]) stream.destroy();
    await Promise.all(reading);
  }
  signal.throwIfAborted();
  if (failures.length > 0) throw failures[0];
  return { exit: await exited, timedOut };
}

/** Returns when the process is over or should be. */
async function watch(
  session: Session,
  { timeoutMs, exitGraceMs, onTick }: Supervision,
  over: AbortSignal,
  lastOutputAt: () => number,
): Promise<'over' | 'lingering' | 'timed-out'> {
  const deadline = performance.now() + timeoutMs;
  let finishedAt: number | undefined;
  for (;;) {
    await sleep(TICK_MS, undefined, { signal: over }).catch(() => {});
    if (over.aborted) return 'over';
    onTick();
    const now = performance.now();
    finishedAt = (await session.hasFinished()) ? (finishedAt ?? now) : undefined;
    if (finishedAt === undefined) {
      if (now >= deadline) return 'timed-out';
      continue;
    }
    const quietSince = Math.max(finishedAt, lastOutputAt());
    if (now >= Math.min(deadline, quietSince + exitGraceMs, finishedAt + exitGraceMs * MAX_GRACES)) return 'lingering';
  }
}
