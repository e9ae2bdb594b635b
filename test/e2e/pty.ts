import { stripVTControlCharacters } from 'node:util';
import { execa } from 'execa';
import { expect } from 'vitest';
import { CLI } from '../world/world.ts';
import type { Home } from './home.ts';
import { eventually } from './scenario.ts';

const ON_A_TERMINAL = `
import os, pty, sys
command = ['sh', '-c', 'stty cols "$0" rows 40; exec "$@"', *sys.argv[1:]]
sys.exit(os.waitstatus_to_exitcode(pty.spawn(command)))`;

/** Runs `gru` on a real terminal. */
export function onTerminal({ env }: Pick<Home, 'env'>, args: string[], { columns = 100, cwd = env.HOME } = {}) {
  const child = execa('python3', ['-c', ON_A_TERMINAL, `${columns}`, process.execPath, CLI, ...args], {
    cwd,
    env: { ...env, TERM: 'xterm-256color' },
    extendEnv: false,
    reject: false,
  });
  let raw = '';
  child.stdout.on('data', (chunk) => {
    raw += chunk;
  });
  const text = () => stripVTControlCharacters(raw).replaceAll('\r', '');
  async function exitCode() {
    await eventually(() => expect(child.exitCode ?? child.signalCode, `It has not ended:\n${text()}`).not.toBeNull());
    return (await child).exitCode;
  }
  return {
    text,
    raw: () => raw,
    type: (keys: string) => void child.stdin.write(keys),
    /** Types each answer once its prompt is there. */
    async answer(...dialogue: [prompt: string, keys: string][]) {
      let read = 0;
      for (const [prompt, keys] of dialogue) {
        await eventually(() => expect(text().slice(read)).toContain(prompt));
        read = text().length;
        child.stdin.write(keys);
      }
      return { exitCode: await exitCode(), stdout: text() };
    },
    shows: (wanted: string | RegExp) => eventually(() => expect(text()).toMatch(wanted)),
    exitCode,
  };
}
