import { randomBytes } from 'node:crypto';
import { chmod } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import type { Paths } from '../../home/paths.ts';
import { readJson, readText, writeAtomic, writeJson } from '../../os/files.ts';

// The Tower's files in the Gru home. Both are under state/, which the sandbox hides from agents.

const towerNote = z.object({
  /** The Lab that wrote it. */
  pid: z.number(),
  /** The port that the Tower last got. It is reused, so that bookmarks and metrics scrapers keep working. */
  port: z.number().optional(),
  /** The Tower's URL on this machine. */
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

/** Creates the token if there is none, so deleting the file signs everyone out. Only the Lab calls this. */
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
