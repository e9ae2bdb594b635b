import { spawn } from 'node:child_process';

export interface Job {
  command: [string, ...string[]];
  env: Record<string, string>;
  timeoutMs: number;
  input?: string | undefined;
}

/** Takes stdout piece by piece in place of the result. Returning false ends the program early, as a success. */
export type Consume = (chunk: Buffer) => boolean | Promise<boolean>;

export interface Outcome {
  /** Undefined if it was killed. */
  code: number | undefined;
  stdout: string;
  stderr: string;
  timedOut: boolean;
  /** Why it could not be started. */
  unstarted?: { code: string | undefined; message: string };
}

export type Runner = (job: Job, consume?: Consume) => Promise<Outcome>;

const STDERR_KEPT = 16_384;
const STDERR_GRACE_MS = 500;

/** Runs a program to its end in a process group of its own, so that a timeout also ends its hooks and helpers. */
export async function runProgram({ command, env, timeoutMs, input }: Job, consume?: Consume): Promise<Outcome> {
  const [program, ...args] = command;
  const child = spawn(program, args, { env, cwd: '/', detached: true });
  const outcome: Outcome = { code: undefined, stdout: '', stderr: '', timedOut: false };
  const closed = new Promise<NodeJS.ErrnoException | undefined>((resolve) => {
    child.once('error', resolve).once('close', () => resolve(undefined));
  });
  const stop = (): void => {
    killGroup(child.pid);
    child.stdout.destroy();
  };
  const timer = setTimeout(() => {
    outcome.timedOut = true;
    stop();
  }, timeoutMs);
  child.once('exit', (code) => {
    outcome.code = code ?? undefined;
    // A daemon that a hook started would hold stderr open for ever.
    setTimeout(() => child.stderr.destroy(), STDERR_GRACE_MS).unref();
  });
  child.stderr.setEncoding('utf8').on('data', (text: string) => {
    outcome.stderr = (outcome.stderr + text).slice(-STDERR_KEPT);
  });
  // It may exit before it has read its input; the exit code says why.
  child.stdin.on('error', () => {}).end(input);

  const chunks: Buffer[] = [];
  let enough = false;
  try {
    for await (const chunk of child.stdout) {
      if (!consume) chunks.push(chunk);
      else enough = !(await consume(chunk));
      if (enough) break;
    }
    if (enough) stop();
  } catch (error) {
    stop();
    if (!outcome.timedOut) {
      clearTimeout(timer);
      throw error;
    }
  }
  const failure = await closed;
  clearTimeout(timer);
  if (failure) return { ...outcome, unstarted: { code: failure.code, message: failure.message } };
  const code = enough ? 0 : outcome.timedOut ? undefined : outcome.code;
  return { ...outcome, code, stdout: Buffer.concat(chunks).toString() };
}

function killGroup(pid: number | undefined): void {
  try {
    if (pid) process.kill(-pid, 'SIGKILL');
  } catch {
    // The group has already ended.
  }
}
