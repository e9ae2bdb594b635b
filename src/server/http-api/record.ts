import { randomBytes } from 'node:crypto';
import { chmod } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import type { Paths } from '../../home/paths.ts';
import { readJson, readText, writeAtomic, writeJson } from '../../os/files.ts';

// What the Gru home keeps of the Tower. Both files are under state/, which the sandbox hides from agents.

const towerNote = z.object({
  /** The Lab that wrote it. */
  pid: z.number(),
  /** The last free port that it was given, which it takes again so that bookmarks and scrapers keep working. */
  port: z.number().optional(),
  /** Where this machine reaches it. */
  url: z.string().optional(),
  problem: z.string().optional(),
});

export type TowerNote = z.infer<typeof towerNote>;

const MIN_TOKEN = 32;

export function readTowerNote({ state }: Paths): Promise<TowerNote | undefined> {
  return readJson(join(state, 'tower.json'), towerNote).catch(() => undefined);
}

export function writeTowerNote({ state }: Paths, note: TowerNote): Promise<void> {
  return writeJson(join(state, 'tower.json'), note);
}

/** Made if there is none, so to delete the file is to sign everyone out. Only the Lab calls this. */
export async function ensureToken(paths: Paths): Promise<string> {
  const kept = await readToken(paths);
  if (kept) return chmod(tokenFile(paths), 0o600).then(() => kept);
  const token = randomBytes(32).toString('base64url');
  await writeAtomic(tokenFile(paths), `${token}\n`, 0o600);
  return token;
}

export async function readToken(paths: Paths): Promise<string | undefined> {
  const token = (await readText(tokenFile(paths)))?.trim();
  return token && token.length >= MIN_TOKEN ? token : undefined;
}

function tokenFile({ state }: Paths): string {
  return join(state, 'tower-token');
}
