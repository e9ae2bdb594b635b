import { rm } from 'node:fs/promises';
import { resolve } from 'node:path';
import { downloadMode } from '../../config/schema.ts';
import { GruError } from '../../domain/core/errors.ts';
import { exists } from '../../os/files.ts';
import { configuredPath, type ServerContext, serverFiles } from './context.ts';
import { canOpen, databaseOrigin, seriesOf, type Versions } from './database.ts';
import { allSources, usableSources } from './download/sources.ts';
import { PINNED } from './pinned.ts';
import { type Binary, inspectBinary, onPath } from './program.ts';
import { fromEnv } from './settings.ts';

/** No suitable program was found, and downloading is off. */
export class NoBinary extends GruError {}

/** An older server is not used for a new database, because the database could never move to a newer one. */
const OLDEST_SERVER = '1.31';

/** Returns the first program that can open the database: the configured one, a cached one, one on PATH, a download. */
export async function findBinary(context: ServerContext): Promise<Binary> {
  const { env } = context;
  const origin = await databaseOrigin(context.paths);
  const configured = await findConfigured(context);
  if (configured && origin && !canOpen(configured, origin)) throw wouldDamage(context, configured, origin);
  if (configured) return configured;

  const fits = (found: Versions): boolean =>
    origin ? canOpen(found, origin) : found.server.localeCompare(OLDEST_SERVER, 'en', { numeric: true }) >= 0;
  const unsuitable: string[] = [];
  for (const path of new Set([...allSources(env).map((source) => source.path), ...onPath(env, 'temporal')])) {
    if (!(await exists(path))) continue;
    const found = await inspectBinary(path, env);
    if (found && fits(found)) return found;
    unsuitable.push(path);
  }
  return download(context, origin, unsuitable);
}

async function download(context: ServerContext, origin: Versions | undefined, unsuitable: string[]): Promise<Binary> {
  const { env, config } = context;
  const mode = fromEnv(env, 'GRU_TEMPORAL_DOWNLOAD', downloadMode) ?? config.temporal.download;
  // With downloading off, the sources of `auto` only decide which error is shown.
  const sources = await usableSources(env, mode === 'off' ? 'auto' : mode, origin);
  if (origin && sources.length === 0) throw wouldDamage(context, PINNED, origin);
  if (mode === 'off') {
    const { cli } = sources[0]?.versions ?? PINNED;
    const next = `Install Temporal CLI ${cli}, set temporal.binary, or set temporal.download = "auto".`;
    throw new NoBinary('refused', `No suitable temporal program was found, and downloading is off. ${next}`);
  }
  // These sources fit the database, so a cached copy from one of them that was rejected is damaged.
  for (const { path } of sources) if (unsuitable.includes(path)) await rm(path, { force: true });
  const { downloadTemporal } = await import('./download/install.ts');
  const path = await downloadTemporal({ ...context, mode, origin, screen: process.stderr });
  const downloaded = await inspectBinary(path, env);
  if (downloaded) return downloaded;
  throw new GruError('refused', `${path} does not run here. Install the Temporal CLI and set temporal.binary.`);
}

async function findConfigured(context: ServerContext): Promise<Binary | undefined> {
  const { env, config } = context;
  const name = env.GRU_TEMPORAL_BIN || config.temporal.binary;
  if (name === undefined) return undefined;
  const asPath = env.GRU_TEMPORAL_BIN ? resolve(name) : configuredPath(context, name);
  for (const path of name.includes('/') ? [asPath] : onPath(env, name)) {
    const found = await inspectBinary(path, env);
    if (found) return found;
  }
  const setting = env.GRU_TEMPORAL_BIN ? 'GRU_TEMPORAL_BIN' : 'temporal.binary';
  throw new GruError('refused', `${setting} is ${name}, which does not run as the Temporal CLI. Correct or remove it.`);
}

function wouldDamage({ paths }: ServerContext, found: Versions, origin: Versions): GruError {
  // conda-forge's build reports its CLI version as 0.0.0-DEV.
  const needed = origin.cli.startsWith('0.0.0')
    ? `a Temporal CLI with server ${seriesOf(origin)}`
    : `Temporal CLI ${origin.cli}`;
  return new GruError(
    'refused',
    `The database in ${serverFiles(paths).data} was made by Temporal server ${origin.server}, and ${found.server} ` +
      `could damage it. Set temporal.binary to ${needed}, or move that folder away to start afresh.`,
  );
}
