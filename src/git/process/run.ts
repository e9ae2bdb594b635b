import { stripVTControlCharacters } from 'node:util';
import { GruError } from '../../domain/core/errors.ts';
import { redact } from '../../domain/secrets/redact.ts';
import { paragraphs } from '../../domain/text/format.ts';
import type { Confine, Launch } from '../../os/confine.ts';
import { type Consume, type Outcome, runProgram } from '../../os/run.ts';

export type { Outcome };

export interface RunOptions {
  env: NodeJS.ProcessEnv;
  timeoutMs: number;
  input?: string;
  confine?: Confine | undefined;
  consume?: Consume;
}

export async function runGit(args: string[], options: RunOptions): Promise<Outcome> {
  const { timeoutMs, input, consume } = options;
  const env = Object.entries(options.env).filter((entry): entry is [string, string] => entry[1] !== undefined);
  const launch: Launch = { command: ['git', ...args], env: Object.fromEntries(env) };
  const confined = await options.confine?.(launch, { writable: [], domains: [] });
  try {
    const started = confined ?? launch;
    const outcome = await runProgram({ command: started.command, env: started.env, timeoutMs, input }, consume);
    if (outcome.unstarted) throw cannotStart(outcome.unstarted);
    // A sandbox reports a kill as exit code 128 + signal, like a shell. Git's own exit codes end at 129.
    const { code = 0 } = outcome;
    return confined && code > 129 && code < 160 ? { ...outcome, code: undefined } : outcome;
  } finally {
    await confined?.release();
  }
}

/** Git's error message as one line, without its hints. */
export function complaintOf({ stderr, timedOut }: Outcome): string {
  if (timedOut) return 'it ran out of time';
  const lines = stderr
    .split(/[\r\n]+/)
    .map((line) => line.replace(/^(remote:\s*)?((fatal|error):\s*)?/, '').replace(/\p{Cc}/gu, ' '))
    .map((line) => line.trim())
    .filter((line) => line && !/^(hint:|failed to push some refs|To |Done$)/.test(line));
  return lines.join(' ').slice(0, 600).replace(/\.$/, '') || 'it ended without a message';
}

const MAX_HOOK_OUTPUT = 4000;

/** The end of what a hook printed, which is where tools print their result. */
export function hookOutputOf({ stdout, stderr, timedOut }: Outcome): string {
  const printed = redact(stripVTControlCharacters(`${stdout}\n${stderr}`).trim(), []);
  const end = printed.length > MAX_HOOK_OUTPUT ? `…${printed.slice(-MAX_HOOK_OUTPUT)}` : printed;
  return paragraphs(end, timedOut && 'The hook ran out of time.') || 'The hook failed without a message.';
}

function cannotStart({ code = '', message }: NonNullable<Outcome['unstarted']>): GruError {
  return ['ENOENT', 'EACCES'].includes(code)
    ? new GruError('refused', 'git is not on PATH. Install git 2.32 or later.')
    : new GruError('passing', `git could not be started: ${message}. Gru will try again.`);
}
