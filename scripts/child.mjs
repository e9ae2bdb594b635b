import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { constants } from 'node:os';
import { delimiter } from 'node:path';
import { isatty } from 'node:tty';
import { root, SetupError } from './project.mjs';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'];
const ADDED_BY_NPM =
  /^(INIT_CWD$|npm_(package_|lifecycle_|(command|execpath|node_execpath)$|config_(local_prefix|global_prefix|prefix|loglevel|user_agent)$))/;

/** Runs a set-up step, with all of its output on stderr. */
export async function step(failure, command, args, options = {}) {
  const { code, signal, received } = await run(command, args, { cwd: root, stdio: ['ignore', 2, 2], ...options });
  if (received) exitBySignal(received);
  if (code !== 0) throw new SetupError(signal ? `${failure} It was ended by ${signal}.` : failure);
}

/** Runs Node with this process's streams, forwards signals to it, and exits the way that it does. */
export async function runAndExit(args, options = {}) {
  const { code, signal } = await run(process.execPath, args, { cwd: root, stdio: 'inherit', ...options });
  if (signal) exitBySignal(signal);
  process.exit(code);
}

/** The user's directory and environment. Agents inherit it, and must not find Gru's own tools on their PATH. */
export function asUser() {
  const cwd = process.env.INIT_CWD ?? process.cwd();
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !ADDED_BY_NPM.test(name)));
  const path = (env.PATH ?? '').split(delimiter);
  // The last directory that npm puts in front.
  const own = path.slice(path.findIndex((dir) => dir.endsWith('node-gyp-bin')) + 1);
  return { cwd, env: { ...env, PATH: own.join(delimiter), PWD: cwd } };
}

async function run(command, args, options) {
  const child = spawn(command, args, options);
  let received;
  const forward = (signal) => {
    received = signal;
    // A terminal sends Ctrl-C to the child itself, which would take a second one for "stop at once".
    if (signal !== 'SIGINT' || ![0, 1, 2].some(isatty)) child.kill(signal);
  };
  for (const signal of SIGNALS) process.on(signal, forward);
  try {
    const [code, signal] = await once(child, 'exit');
    return { code, signal, received };
  } catch (error) {
    throw new SetupError(`${command} could not be started (${error.code}). Check that it is on PATH.`);
  } finally {
    for (const signal of SIGNALS) process.off(signal, forward);
  }
}

function exitBySignal(signal) {
  process.kill(process.pid, signal);
  // Node ignores some signals, such as SIGPIPE.
  process.exit(128 + constants.signals[signal]);
}
