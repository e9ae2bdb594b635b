import { spawn } from 'node:child_process';
import type { Confine, Launch } from '../agents/types.ts';
import { codeOf, GruError } from '../domain/errors.ts';

export interface RunOptions {
  env: NodeJS.ProcessEnv;
  timeoutMs: number;
  input?: string;
  confine?: Confine | undefined;
  /** Takes stdout piece by piece in place of the result. Returning false ends git early, as a success. */
  consume?: (chunk: Buffer) => boolean | Promise<boolean>;
}

export interface Outcome {
  /** Undefined if git was killed. */
  code: number | undefined;
  stdout: string;
  stderr: string;
  timedOut: boolean;
}

const STDERR_KEPT = 16_384;
const STDERR_GRACE_MS = 500;

/** Runs git in a process group of its own, so that a timeout also ends its hooks and helpers. */
export async function runGit(args: string[], options: RunOptions): Promise<Outcome> {
  const env = Object.entries(options.env).filter((entry): entry is [string, string] => entry[1] !== undefined);
  const launch: Launch = { command: ['git', ...args], env: Object.fromEntries(env) };
  const confined = await options.confine?.(launch, { writable: [], domains: [] });
  try {
    return await run(confined ?? launch, options);
  } finally {
    await confined?.release();
  }
}

async function run({ command, env }: Launch, { timeoutMs, input, consume }: RunOptions): Promise<Outcome> {
  const [program, ...args] = command;
  const child = spawn(program, args, { env, cwd: '/', detached: true });
  const outcome: Outcome = { code: undefined, stdout: '', stderr: '', timedOut: false };
  const closed = new Promise<Error | undefined>((resolve) => {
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
    // A sandbox reports a death by signal as a shell does. Git's own codes end at 129.
    outcome.code = code === null || (program !== 'git' && code > 129 && code < 160) ? undefined : code;
    // A daemon that a hook started would hold stderr open for ever.
    setTimeout(() => child.stderr.destroy(), STDERR_GRACE_MS).unref();
  });
  child.stderr.setEncoding('utf8').on('data', (text: string) => {
    outcome.stderr = (outcome.stderr + text).slice(-STDERR_KEPT);
  });
  // Git may exit before it has read its input; the exit code says why.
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
  if (failure) throw cannotStart(failure);
  const code = enough ? 0 : outcome.timedOut ? undefined : outcome.code;
  return { ...outcome, code, stdout: Buffer.concat(chunks).toString() };
}

/** What git said, without its advice, as one line. */
export function complaintOf({ stderr, timedOut }: Outcome): string {
  if (timedOut) return 'it ran out of time';
  const lines = stderr
    .split(/[\r\n]+/)
    .map((line) => line.replace(/^(remote:\s*)?((fatal|error):\s*)?/, '').replace(/\p{Cc}/gu, ' '))
    .map((line) => line.trim())
    .filter((line) => line && !/^(hint:|failed to push some refs|To |Done$)/.test(line));
  return lines.join(' ').slice(0, 600).replace(/\.$/, '') || 'it ended without a message';
}

function killGroup(pid: number | undefined): void {
  try {
    if (pid) process.kill(-pid, 'SIGKILL');
  } catch {
    // The group has already ended.
  }
}

function cannotStart(cause: Error): GruError {
  return ['ENOENT', 'EACCES'].includes(codeOf(cause) ?? '')
    ? new GruError('refused', 'git is not on PATH. Install git 2.32 or later.', { cause })
    : new GruError('passing', `git could not be started: ${cause.message}. Gru will try again.`, { cause });
}
