import { constants } from 'node:os';
import { execa } from 'execa';
import { GruError } from '../../domain/core/errors.ts';
import type { Launch } from '../../os/confine.ts';

/** Runs a program that has the terminal to itself, and returns its exit code. */
export async function handTerminalTo(
  { command: [program, ...args], env }: { command: Launch['command']; env: NodeJS.ProcessEnv },
  cwd: string,
): Promise<number> {
  // Ignore Ctrl-C here, so that the child program handles it.
  const ignore = (): void => {};
  process.on('SIGINT', ignore);
  const { exitCode, signal, code } = await execa(program, args, {
    cwd,
    env,
    extendEnv: false,
    stdio: 'inherit',
    reject: false,
  });
  process.off('SIGINT', ignore);
  if (code)
    throw new GruError('refused', `${program} could not be started (${code}). \`gru doctor\` checks the agent.`);
  return exitCode ?? (signal ? 128 + constants.signals[signal] : 1);
}
