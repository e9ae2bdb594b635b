import { execFile } from 'node:child_process';
import { rm } from 'node:fs/promises';
import { delimiter, isAbsolute, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { downloadMode } from '../../config/schema.ts';
import { GruError } from '../../domain/core/errors.ts';
import { exists } from '../../os/files.ts';
import { configuredPath, type ServerContext, serverFiles } from './context.ts';
import { canOpen, databaseOrigin, type Versions } from './database.ts';
import { cachedPath, PINNED } from './pinned.ts';
import { fromEnv } from './settings.ts';

export interface Binary extends Versions {
  path: string;
}

/** There is no program, and none may be downloaded. */
export class NoBinary extends GruError {}

/** Older servers on PATH are passed over for a new database, which would be tied to them for good. */
const OLDEST_SERVER = '1.31';
const RUN_TIMEOUT_MS = 60_000;

/** The configured program, Gru's own copy, one on PATH, or a download: the first that may open the database. */
export async function findBinary(context: ServerContext): Promise<Binary> {
  const { env, config } = context;
  const origin = await databaseOrigin(context.paths);
  const configured = await findConfigured(context);
  if (configured && origin && !canOpen(configured, origin)) throw wouldDamage(context, configured, origin);
  if (configured) return configured;

  const fits = (found: Versions): boolean =>
    origin ? canOpen(found, origin) : found.server.localeCompare(OLDEST_SERVER, 'en', { numeric: true }) >= 0;
  const pinned = cachedPath(env);
  const wasCached = await exists(pinned);
  for (const path of [pinned, ...onPath(env, 'temporal')]) {
    const found = await inspect(path, env);
    if (found && fits(found)) return found;
  }
  if (origin && !canOpen(PINNED, origin)) throw wouldDamage(context, PINNED, origin);

  const mode = fromEnv(env, 'GRU_TEMPORAL_DOWNLOAD', downloadMode) ?? config.temporal.download;
  if (mode === 'off') {
    const next = `Install Temporal CLI ${PINNED.cli}, set temporal.binary, or set temporal.download = "auto".`;
    throw new NoBinary('refused', `No suitable temporal program was found, and downloading is off. ${next}`);
  }
  // A copy that was there and did not run is damaged.
  if (wasCached) await rm(pinned, { force: true });
  const { downloadTemporal } = await import('./download/install.ts');
  const downloaded = await inspect(await downloadTemporal({ ...context, mode, screen: process.stderr }), env);
  if (downloaded) return downloaded;
  throw new GruError('refused', `${pinned} does not run here. Install the Temporal CLI and set temporal.binary.`);
}

/** Nothing that could be a secret, and nothing that would point the server elsewhere. */
export function serverEnvironment(env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  const { PATH, HOME, TMPDIR, TZ, GOGC, GOMEMLIMIT } = env;
  return { PATH, HOME, TMPDIR, TZ, GOGC, GOMEMLIMIT, TEMPORAL_VERSION_CHECK_DISABLED: '1' };
}

/** What the program prints, or undefined if it fails. */
export function outputOf(path: string, args: string[], env: NodeJS.ProcessEnv): Promise<string | undefined> {
  return promisify(execFile)(path, args, { env: serverEnvironment(env), timeout: RUN_TIMEOUT_MS }).then(
    ({ stdout }) => stdout,
    () => undefined,
  );
}

async function findConfigured(context: ServerContext): Promise<Binary | undefined> {
  const { env, config } = context;
  const name = env.GRU_TEMPORAL_BIN || config.temporal.binary;
  if (name === undefined) return undefined;
  const asPath = env.GRU_TEMPORAL_BIN ? resolve(name) : configuredPath(context, name);
  for (const path of name.includes('/') ? [asPath] : onPath(env, name)) {
    const found = await inspect(path, env);
    if (found) return found;
  }
  const setting = env.GRU_TEMPORAL_BIN ? 'GRU_TEMPORAL_BIN' : 'temporal.binary';
  throw new GruError('refused', `${setting} is ${name}, which does not run as the Temporal CLI. Correct or remove it.`);
}

async function inspect(path: string, env: NodeJS.ProcessEnv): Promise<Binary | undefined> {
  const output = (await exists(path)) ? await outputOf(path, ['--version'], env) : undefined;
  const [, cli, server] = /version (\S+) \(server (\d+\.\d+[^\s,)]*)/i.exec(output ?? '') ?? [];
  return cli && server ? { path, cli, server } : undefined;
}

/** Relative entries are left out: they would mean another folder to a background Lab. */
function onPath({ PATH = '' }: NodeJS.ProcessEnv, name: string): string[] {
  return [...new Set(PATH.split(delimiter))].filter(isAbsolute).map((folder) => join(folder, name));
}

function wouldDamage({ paths }: ServerContext, found: Versions, origin: Versions): GruError {
  return new GruError(
    'refused',
    `The database in ${serverFiles(paths).data} was made by Temporal server ${origin.server}, and ${found.server} ` +
      `could damage it. Set temporal.binary to Temporal CLI ${origin.cli}, or move that folder away to start afresh.`,
  );
}
