import { configFor } from '../../../config/repos.ts';
import { GruError } from '../../../domain/core/errors.ts';
import type { Repo } from '../../../domain/core/repo.ts';
import type { Session } from '../../../operations/session.ts';
import { createSandbox, type Sandbox } from '../../../sandbox/index.ts';

/** Starts to try out the sandbox, so that `checkSandbox` does not have to wait for it. */
export function probeSandbox({ env, paths, config }: Session, repo: Repo): Sandbox {
  const sandbox = createSandbox({ env, paths });
  // `checkSandbox` gets the same failure and reports it.
  sandbox.describe(configFor(config, repo)).catch(() => {});
  return sandbox;
}

/** Warns if the configured sandbox is not available. In strict mode it throws instead. */
export async function checkSandbox(
  { env, paths, config: baseConfig, terminal }: Session,
  repo?: Repo,
  sandbox = createSandbox({ env, paths }),
): Promise<void> {
  const config = repo ? configFor(baseConfig, repo) : baseConfig;
  const problem = await sandbox.describe(config);
  if (problem && config.agent.sandbox === 'strict') throw new GruError('refused', problem);
  if (problem) terminal.warn(problem);
}
