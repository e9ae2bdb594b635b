import { configFor } from '../../../config/repos.ts';
import { GruError } from '../../../domain/core/errors.ts';
import type { Repo } from '../../../domain/core/repo.ts';
import type { Session } from '../../../operations/session.ts';
import { createSandbox } from '../../../sandbox/index.ts';

/** Warns if the configured sandbox is not available. In strict mode it throws instead. */
export async function checkSandbox({ env, paths, config: baseConfig, terminal }: Session, repo?: Repo): Promise<void> {
  const config = repo ? configFor(baseConfig, repo) : baseConfig;
  const problem = await createSandbox({ env, paths }).describe(config);
  if (problem && config.agent.sandbox === 'strict') throw new GruError('refused', problem);
  if (problem) terminal.warn(problem);
}
