import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf, GruError, messageOf } from '../domain/core/errors.ts';
import { nameOfFile, type PromptSource, parsePrompt } from './source.ts';

/** A prompt file that has been found but not yet read. */
export interface PromptFile {
  name: string;
  origin: PromptSource['origin'];
  file: string;
  read(): Promise<PromptSource>;
}

export const REPO_PROMPTS = '.gru/prompts';

export async function listFolder(dir: string, origin: PromptSource['origin']): Promise<PromptFile[]> {
  const entries = await readdir(dir).catch((error: unknown) =>
    ['ENOENT', 'ENOTDIR'].includes(codeOf(error) ?? '') ? [] : unreadable(dir, error),
  );
  const load = (file: string): Promise<Buffer> => readFile(file).catch((error: unknown) => unreadable(file, error));
  return promptFiles(dir, entries, origin, load);
}

export function promptFiles(
  dir: string,
  entries: string[],
  origin: PromptSource['origin'],
  load: (file: string) => Promise<Uint8Array>,
): PromptFile[] {
  return entries.toSorted().flatMap((entry) => {
    const name = nameOfFile(entry);
    if (!name) return [];
    const place = { name, origin, file: join(dir, entry) };
    return { ...place, read: async () => parsePrompt(await load(place.file), place) };
  });
}

/** The file for the first of `names` that the folder contains. */
export function pick(folder: PromptFile[], names: string[]): PromptFile | undefined {
  return names.flatMap((name) => folder.filter((file) => file.name === name))[0];
}

function unreadable(path: string, error: unknown): never {
  throw new GruError('refused', `${path} cannot be read (${codeOf(error) ?? messageOf(error)}). Repair or remove it.`);
}
