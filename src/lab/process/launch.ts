import { spawn } from 'node:child_process';
import { createReadStream } from 'node:fs';
import { mkdir, open } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { text } from 'node:stream/consumers';
import { GruError } from '../../domain/core/errors.ts';
import type { ServerContext } from '../../temporal/server/context.ts';
import { labFiles } from './record.ts';

export interface Launched {
  /** Why the process has ended; undefined while it runs. */
  failure(): Promise<GruError | undefined>;
}

const PATH_VARIABLE = /^(GRU_CONFIG|GRU_TEMPORAL_BIN|TEMPORAL_CONFIG_FILE|TEMPORAL_TLS_\w+_PATH)$/;

/** Starts a Lab in a session of its own, so that neither Ctrl-C nor a closed terminal reaches it. */
export async function launchLab({ env, paths }: ServerContext, [program = '', ...args]: string[]): Promise<Launched> {
  const file = labFiles(paths).log;
  await mkdir(dirname(file), { recursive: true });

  const log = await open(file, 'a', 0o600);
  const start = (await log.stat()).size;
  let exitReason: string | undefined;
  const child = spawn(program, args, {
    cwd: paths.home,
    env: { ...withAbsolutePaths(env), GRU_HOME: paths.home },
    detached: true,
    stdio: ['ignore', log.fd, log.fd],
  });
  child.on('error', (error) => {
    exitReason = error.message;
  });
  child.on('exit', (code, signal) => {
    exitReason = signal ?? `exit code ${code}`;
  });
  child.unref();
  await log.close();

  return {
    async failure() {
      if (exitReason === undefined) return undefined;
      const message = child.exitCode ? lastError(await text(createReadStream(file, { start }))) : undefined;
      return new GruError('refused', message ?? `The Lab ended as it started (${exitReason}). See ${file}.`);
    },
  };
}

/** The Lab runs in the home, where a relative path would mean another file. */
function withAbsolutePaths(env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  const isPath = (name: string, value: string): boolean =>
    PATH_VARIABLE.test(name) && (name !== 'GRU_TEMPORAL_BIN' || value.includes('/'));
  return Object.fromEntries(
    Object.entries(env).map(([name, value]) => [name, value && isPath(name, value) ? resolve(value) : value]),
  );
}

/** The Lab's last line that is not a log record. A stack trace is left in the log. */
function lastError(output: string): string | undefined {
  const lines = output.split('\n').filter((line) => line.trim() !== '' && !line.startsWith('{'));
  if (lines.some((line) => /^\s+at |^Node\.js v/.test(line))) return undefined;
  return lines.at(-1)?.replace(/^((gru|error): )+/i, '');
}
