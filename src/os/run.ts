import type { Readable } from 'node:stream';
import { execa } from 'execa';
import { sendSignal } from './process.ts';

export interface Job {
  command: [string, ...string[]];
  /** The program's whole environment. Nothing is inherited. */
  env: Record<string, string>;
  timeoutMs: number;
  input?: string | undefined;
}

/** Receives stdout in chunks, which are then left out of the result. Returning false ends the program as a success. */
export type Consume = (chunk: Buffer) => boolean | Promise<boolean>;

export interface Outcome {
  /** The exit code. Undefined if the program was killed. */
  code: number | undefined;
  stdout: string;
  /** Only the end, if the program printed much. */
  stderr: string;
  timedOut: boolean;
  /** Why the program could not be started. */
  unstarted?: { code: string | undefined; message: string };
}

const STDERR_KEPT = 16_384;
const STDERR_GRACE_MS = 500;

/** Runs a program with execa in a process group of its own, so that a timeout also ends its hooks and helpers. */
export async function runProgram({ command, env, timeoutMs, input = '' }: Job, consume?: Consume): Promise<Outcome> {
  const [program, ...args] = command;
  const child = execa(program, args, {
    env,
    extendEnv: false,
    cwd: '/',
    detached: true,
    input,
    buffer: false,
    reject: false,
  });
  const killGroup = (): void => {
    if (child.pid) sendSignal(-child.pid, 'SIGKILL');
    child.stdout.destroy();
  };
  // execa's own `timeout` would kill only the program, and then wait for its children to close the pipes.
  let timedOut = false;
  const timer = setTimeout(() => {
    timedOut = true;
    killGroup();
  }, timeoutMs);
  // A daemon that a hook started would hold stderr open for ever.
  child.once('exit', () => setTimeout(() => child.stderr.destroy(), STDERR_GRACE_MS).unref());
  // execa's `maxBuffer` keeps the start of the output, but the error message is at the end.
  let stderr = '';
  child.stderr.setEncoding('utf8').on('data', (text: string) => {
    stderr = (stderr + text).slice(-STDERR_KEPT);
  });

  try {
    const chunks: Buffer[] = [];
    const stoppedEarly = await feed(child.stdout, consume ?? ((chunk) => chunks.push(chunk) > 0)).catch((error) => {
      killGroup();
      if (!timedOut) throw error;
    });
    if (stoppedEarly) killGroup();
    const { exitCode, code, originalMessage = '' } = await child;
    const outcome = { code: undefined, stdout: Buffer.concat(chunks).toString(), stderr, timedOut };
    if (child.pid === undefined) return { ...outcome, unstarted: { code, message: originalMessage } };
    return { ...outcome, code: stoppedEarly ? 0 : timedOut ? undefined : exitCode };
  } finally {
    clearTimeout(timer);
  }
}

/** Returns true if `consume` asked to stop before the stream ended. */
async function feed(stream: Readable, consume: Consume): Promise<boolean> {
  for await (const chunk of stream) if (!(await consume(chunk))) return true;
  return false;
}
