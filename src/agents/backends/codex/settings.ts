import { readFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { parse } from 'smol-toml';
import { z } from 'zod';

/** Where the user's Codex sends its requests, and how it authenticates. */
export interface Provider {
  baseUrl: string | undefined;
  /** The environment variable that holds its key. */
  keyVariable: string | undefined;
  usesLogin: boolean;
}

const text = z.string().optional();
const settings = z.object({
  model_provider: text,
  openai_base_url: text,
  model_providers: z
    .record(z.string(), z.object({ base_url: text, env_key: text, requires_openai_auth: z.boolean().optional() }))
    .optional(),
});

export function codexHome(env: Record<string, string>): string {
  return env.CODEX_HOME || join(env.HOME || homedir(), '.codex');
}

export async function readProvider(env: Record<string, string>): Promise<Provider> {
  // Ignore an invalid config file. Codex reports that itself.
  const found = await readFile(join(codexHome(env), 'config.toml'), 'utf8')
    .then((toml) => settings.parse(parse(toml)))
    .catch(() => undefined);
  const name = found?.model_provider ?? 'openai';
  if (name === 'openai') {
    return { baseUrl: found?.openai_base_url ?? env.OPENAI_BASE_URL, keyVariable: undefined, usesLogin: true };
  }
  const own = found?.model_providers?.[name];
  return { baseUrl: own?.base_url, keyVariable: own?.env_key, usesLogin: own?.requires_openai_auth === true };
}
