import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { identify, type ProcessIdentity } from '../../os/process.ts';
import { createAwakeClock } from '../../os/process-clock.ts';
import { endFamily } from '../../os/process-family.ts';
import { readLines } from '../../os/process-lines.ts';
import type { AgentSession, Exit, Observation } from '../backends/backend.ts';
import { type Lease, TERM_GRACE_MS } from './leases.ts';
import { createWatchdog, type Watchdog, type WatchdogLimits, type WatchdogVerdict } from './watchdog.ts';

export interface Supervision extends WatchdogLimits {
  cwd: string;
  lease: Lease;
  signal: AbortSignal;
  onOutput(observations: Observation[]): void;
  /** Called a few times a second while the agent runs. */
  onTick(): void;
}

export type Supervised = { exit: Exit; stopped: 'timed-out' | 'silent' | undefined } | { startError: unknown };

const MAX_LINE_LENGTH = 4 * 1024 * 1024;
const TICK_MS = 200;
const DRAIN_MS = 1000;
const INTERRUPT_GRACE_MS = 2000;

/** Runs one agent process. When this returns or throws, the process and everything it started have ended. */
export async function supervise(session: AgentSession, options: Supervision): Promise<Supervised> {
  const { lease, signal } = options;
  signal.throwIfAborted();
  const [program, ...args] = session.command;
  // Run the agent in its own session, so that it has no terminal to prompt on and does not get the Lab's Ctrl-C.
  const child = spawn(program, args, {
    cwd: options.cwd,
    env: { ...session.env, [lease.marker]: '1' },
    detached: true,
  });
  if (child.pid === undefined) return { startError: (await once(child, 'error'))[0] };

  const stop = new AbortController();
  const end = (): void => stop.abort();
  const exited = new Promise<Exit>((resolve) => child.once('exit', (code, by) => resolve({ code, signal: by })));
  child.once('exit', end);
  signal.addEventListener('abort', end);

  const watchdog = createWatchdog(options, createAwakeClock(), (message) =>
    options.onOutput([{ type: 'warning', message }]),
  );
  const observe = (observations: Observation[]): void => {
    watchdog.onOutput(observations);
    options.onOutput(observations);
  };
  let drained = false;
  const failures: unknown[] = [];
  const reading = (['stdout', 'stderr'] as const).map(async (name) => {
    try {
      for await (const lines of readLines(child[name], MAX_LINE_LENGTH)) {
        observe(lines.flatMap((line) => session.read(line, name)));
      }
    } catch (error) {
      if (!drained) failures.push(error);
      end();
    }
  });

  let root: ProcessIdentity | undefined;
  let verdict: WatchdogVerdict | undefined;
  let writing: Promise<void> | undefined;
  const closed = new AbortController();
  async function writeInput({ input }: AgentSession): Promise<void> {
    if (typeof input === 'string') return void child.stdin.end(input);
    try {
      await input({ send: (line) => void child.stdin.write(`${line}\n`), observe, closed: closed.signal });
      child.stdin.end();
    } catch (error) {
      failures.push(error);
      end();
    }
  }
  try {
    // Ignore write errors, because an agent may exit without reading its prompt.
    child.stdin.on('error', () => {});
    root = await identify(child.pid);
    if (root) await lease.record(root);
    writing = writeInput(session);
    verdict = await pollWatchdog(session, watchdog, options, stop.signal);
    if (session.interrupt && (signal.aborted || (verdict && verdict !== 'lingering'))) {
      session.interrupt();
      await Promise.race([writing, exited, sleep(INTERRUPT_GRACE_MS, undefined, { ref: false })]);
    }
  } finally {
    signal.removeEventListener('abort', end);
    await endFamily({ marker: lease.marker, root, group: child.pid }, { graceMs: TERM_GRACE_MS });
    // Limit the wait, because a process that `endFamily` missed could hold the pipes open for ever.
    await Promise.race([Promise.all(reading), sleep(DRAIN_MS, undefined, { ref: false })]);
    drained = true;
    for (const stream of [child.stdin, child.stdout, child.stderr]) stream.destroy();
    await Promise.all(reading);
    closed.abort();
    await writing;
  }
  signal.throwIfAborted();
  if (failures.length > 0) throw failures[0];
  return { exit: await exited, stopped: verdict === 'lingering' ? undefined : verdict };
}

/** Returns when the process has exited, the run is cancelled, or the watchdog decides to end it. */
async function pollWatchdog(
  session: AgentSession,
  watchdog: Watchdog,
  options: Supervision,
  stop: AbortSignal,
): Promise<WatchdogVerdict | undefined> {
  for (;;) {
    await sleep(TICK_MS, undefined, { signal: stop }).catch(() => {});
    if (stop.aborted) return undefined;
    options.onTick();
    const verdict = watchdog.check(await session.hasFinished());
    if (verdict) return verdict;
  }
}
