import { realpath, stat } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { z } from 'zod';
import { GruError } from '../../domain/core/errors.ts';
import { readText, writeAtomic } from '../../os/files.ts';

const settings = z.looseObject({ mcpServers: z.record(z.string(), z.unknown()).optional() });
const ENTRY = { command: 'gru', args: ['mcp'] };

/** Adds Gru to Claude Code's MCP servers, or removes it. Keeps the rest of the file and its order. */
export async function setInstalled(
  env: NodeJS.ProcessEnv,
  wanted: boolean,
): Promise<{ file: string; changed: boolean }> {
  const file = join(env.CLAUDE_CONFIG_DIR || env.HOME || homedir(), '.claude.json');
  const current = parse(file, (await readText(file))?.trim() || '{}');
  const { gru: entry, ...others } = current.mcpServers ?? {};
  if ((entry !== undefined) === wanted) return { file, changed: false };
  const next = { ...current, mcpServers: wanted ? { ...others, gru: ENTRY } : others };
  // The file is often a link into someone's dotfiles.
  const target = await realpath(file).catch(() => file);
  const mode = (await stat(target).catch(() => undefined))?.mode;
  await writeAtomic(target, `${JSON.stringify(next, null, 2)}\n`, mode && mode & 0o777);
  return { file, changed: true };
}

function parse(file: string, text: string): z.infer<typeof settings> {
  try {
    const value: unknown = JSON.parse(text);
    settings.parse(value);
    return value as z.infer<typeof settings>;
  } catch (cause) {
    throw new GruError(
      'refused',
      `${file} is not the JSON that Claude Code writes, so it was left alone. Fix the file first.`,
      { cause },
    );
  }
}
