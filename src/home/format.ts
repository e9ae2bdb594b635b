import { join } from 'node:path';
import { z } from 'zod';
import { GruError } from '../domain/core/errors.ts';
import { readJson, writeJson } from '../os/files.ts';
import type { Paths } from './paths.ts';

/**
 * The format version of everything that a home stores, including its workflows.
 * docs/develop/compatibility.md says when to raise it.
 */
export const FORMAT = 2;

const stamp = z.object({ format: z.number(), version: z.string() });

/** Refuses a home with a newer format. A home with no stamp is new or comes from the original Gru, and is accepted. */
export async function requireKnownFormat(paths: Paths): Promise<void> {
  const found = await readJson(stampFile(paths), stamp);
  if (!found || found.format <= FORMAT) return;
  const cause = `${paths.home} has been used by Gru ${found.version}, whose format ${found.format} this Gru cannot read.`;
  throw new GruError('refused', `${cause} Install ${found.version} or later, or set GRU_HOME to another folder.`);
}

/** Call it with the Lab's lock held, before anything is stored. */
export async function stampFormat(paths: Paths, version: string): Promise<void> {
  await requireKnownFormat(paths);
  if ((await readJson(stampFile(paths), stamp))?.format !== FORMAT)
    await writeJson(stampFile(paths), { format: FORMAT, version });
}

function stampFile({ state }: Paths): string {
  return join(state, 'format.json');
}
