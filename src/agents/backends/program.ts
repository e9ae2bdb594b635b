import { access, constants, stat } from 'node:fs/promises';
import { delimiter, isAbsolute, join } from 'node:path';
import { GruError } from '../../domain/core/errors.ts';
import type { AgentSettings } from '../types.ts';

/** Throws unless `program` can be run. A relative path is not checked, because its worktree does not exist yet. */
export async function requireProgram(agent: AgentSettings, program: string, path = '/usr/bin:/bin'): Promise<void> {
  if (program.includes('/') && !isAbsolute(program)) return;
  const candidates = isAbsolute(program) ? [program] : path.split(delimiter).map((dir) => join(dir, program));
  if ((await Promise.all(candidates.map(isExecutable))).includes(true)) return;
  throw new GruError('refused', describeMissing(agent, program));
}

export function describeMissing(agent: AgentSettings, program: string): string {
  const cause = program.includes('/') ? 'is missing or not executable' : 'is not on PATH';
  const key = agent.command ? 'command' : agent.acp ? 'acp' : 'binary';
  return `Agent ${agent.name} cannot start: ${program} ${cause}. Install it, or set ${key} under [agent.${agent.name}] in config.toml.`;
}

async function isExecutable(path: string): Promise<boolean> {
  try {
    await access(path, constants.X_OK);
    return (await stat(path)).isFile();
  } catch {
    return false;
  }
}
