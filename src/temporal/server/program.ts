import { execFile } from 'node:child_process';
import { delimiter, isAbsolute, join } from 'node:path';
import { promisify } from 'node:util';
import { exists } from '../../os/files.ts';
import type { Versions } from './database.ts';

/** A `temporal` program, with the versions that it reports. */
export interface Binary extends Versions {
  path: string;
}

const RUN_TIMEOUT_MS = 60_000;

/** Leaves out any variable that could hold a secret or point the server to another address. */
export function serverEnvironment(env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  const { PATH, HOME, TMPDIR, TZ, GOGC, GOMEMLIMIT } = env;
  return { PATH, HOME, TMPDIR, TZ, GOGC, GOMEMLIMIT, TEMPORAL_VERSION_CHECK_DISABLED: '1' };
}

/** Runs the program and returns its stdout, or undefined if it fails. */
export function outputOf(path: string, args: string[], env: NodeJS.ProcessEnv): Promise<string | undefined> {
  return promisify(execFile)(path, args, { env: serverEnvironment(env), timeout: RUN_TIMEOUT_MS }).then(
    ({ stdout }) => stdout,
    () => undefined,
  );
}

/** Asks the program for its versions. Undefined if it is missing or does not run as the Temporal CLI. */
export async function inspectBinary(path: string, env: NodeJS.ProcessEnv): Promise<Binary | undefined> {
  const output = (await exists(path)) ? await outputOf(path, ['--version'], env) : undefined;
  const [, cli, server] = /version (\S+) \(server (\d+\.\d+[^\s,)]*)/i.exec(output ?? '') ?? [];
  return cli && server ? { path, cli, server } : undefined;
}

/** Where `name` could be on PATH. Relative entries are left out, since a background Lab runs in another folder. */
export function onPath({ PATH = '' }: NodeJS.ProcessEnv, name: string): string[] {
  return [...new Set(PATH.split(delimiter))].filter(isAbsolute).map((folder) => join(folder, name));
}
