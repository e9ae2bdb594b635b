import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { configFor } from '../config/repos.ts';
import type { Config } from '../config/schema.ts';
import { digest } from '../domain/core/digest.ts';
import { codeOf } from '../domain/core/errors.ts';
import type { Repo } from '../domain/core/repo.ts';
import type { Paths } from '../home/paths.ts';
import { tighten } from './limits.ts';
import { parseWorkflowFile, type WorkflowFile } from './workflow.ts';

// A Lab caches the last valid `WORKFLOW.md` of each base branch in its home.

export interface Base {
  mirror: string;
  base: string;
}

/**
 * The config with the cached file's limits applied. For code that runs during or between a Minion's steps: each step
 * has already read the file and updated the cache.
 */
export async function configAt(paths: Paths, config: Config, at: Base & { repo?: Repo }): Promise<Config> {
  return tighten(at.repo ? configFor(config, at.repo) : config, (await lastGood(copyOf(paths, at)))?.limits ?? {});
}

export async function lastGood(copy: string): Promise<WorkflowFile | undefined> {
  const bytes = await readCopy(copy);
  try {
    return bytes && parseWorkflowFile(bytes);
  } catch {
    // Another release of Gru cached a file that this release finds invalid.
    return undefined;
  }
}

export function readCopy(copy: string): Promise<Buffer | undefined> {
  return readFile(copy).catch((error: unknown) => {
    if (codeOf(error) !== 'ENOENT') throw error;
    return undefined;
  });
}

export function copyOf({ state }: Paths, { mirror, base }: Base): string {
  return join(state, 'workflow-files', `${digest(`${mirror} ${base}`)}.md`);
}
