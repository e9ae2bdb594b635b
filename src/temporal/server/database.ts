import { rm } from 'node:fs/promises';
import { z } from 'zod';
import { GruError } from '../../domain/core/errors.ts';
import type { Paths } from '../../home/paths.ts';
import { exists, readJson, writeJson } from '../../os/files.ts';
import { serverFiles } from './context.ts';

/** The version of the `temporal` program, and of the server inside it. */
export interface Versions {
  cli: string;
  server: string;
}

const originRecord = z.object({ cli: z.string(), server: z.string(), complete: z.boolean() });

/** The version that made the embedded database. Undefined if there is none, or its creation did not finish. */
export async function databaseOrigin(paths: Paths): Promise<Versions | undefined> {
  const files = serverFiles(paths);
  if (!(await exists(files.database))) return undefined;
  const origin = await readJson(files.origin, originRecord);
  if (origin) return origin.complete ? origin : undefined;
  const next = `Restore that file, or move ${files.data} away to start afresh.`;
  throw new GruError('refused', `${files.origin} is missing, so Gru cannot tell what may open the database. ${next}`);
}

/** `start-dev` never migrates its schema, and the schema may change with each minor version of the server. */
export function canOpen(versions: Versions, origin: Versions): boolean {
  return seriesOf(versions) === seriesOf(origin);
}

/** The server's major and minor version, such as `1.32`. */
export function seriesOf({ server }: Versions): string {
  return server.split('.', 2).join('.');
}

/**
 * Call this with the server's lock held. Temporal writes its schema only into a new file, so a database whose creation
 * was interrupted would never work. Such a database holds no data, so it is deleted and created again.
 */
export async function prepareDatabase(paths: Paths, { cli, server }: Versions): Promise<void> {
  if (await databaseOrigin(paths)) return;
  const files = serverFiles(paths);
  for (const suffix of ['', '-wal', '-shm', '-journal']) await rm(`${files.database}${suffix}`, { force: true });
  await writeJson(files.origin, { cli, server, complete: false });
}

/** Call it before anything is stored. */
export async function markDatabaseComplete(paths: Paths): Promise<void> {
  const file = serverFiles(paths).origin;
  const origin = await readJson(file, originRecord);
  if (origin?.complete === false) await writeJson(file, { ...origin, complete: true });
}
