import { join } from 'node:path';
import { hostFor } from '../config/hosts.ts';
import type { Summary } from '../domain/minion/summary.ts';
import { createForges } from '../forge/registry.ts';
import type { Forge } from '../forge/types.ts';
import { createGit, type Git } from '../git/index.ts';
import type { Workspace } from '../git/types.ts';
import { checkoutOf } from '../home/records.ts';
import { exists, readText } from '../os/files.ts';
import { configAt } from '../prompts/workflow-copy.ts';
import { createSandbox } from '../sandbox/index.ts';
import type { Session } from './session.ts';

/** Creates the same git adapter as a Lab uses, for a command that works on the home's mirrors directly. */
export function openGit({ env, paths, config }: Session): Git {
  const sandbox = createSandbox({ env, paths });
  return createGit({
    env,
    stateDir: paths.state,
    confine: async (workspace, hooks) =>
      sandbox.confineGit(await configAt(paths, config, workspace), workspace, { online: hooks }),
  });
}

export function workspaceOf(
  { paths }: Session,
  forge: Forge,
  place: Pick<Workspace, 'checkout' | 'branch' | 'base'>,
): Workspace {
  return { ...place, repo: forge.repo, mirror: paths.mirror(forge.repo), remote: forge.repository.gitRemote() };
}

export function worktreeOf(session: Session, minion: Summary): Workspace {
  const { origin, branch, base = 'main' } = minion;
  const forge = createForges({ env: session.env }).at(hostFor(session.config, origin.host), origin);
  return workspaceOf(session, forge, { checkout: checkoutOf(session.paths, minion), branch, base });
}

/** Returns undefined if this machine does not have the Minion's commits, or cannot read them. */
export async function countCommits(session: Session, minion: Summary): Promise<number | undefined> {
  const archived = await readText(join(session.paths.archive(minion.id), 'commits.txt'));
  if (archived !== undefined) return archived.split('\n').filter(Boolean).length;
  if (!(await exists(checkoutOf(session.paths, minion)))) return undefined;
  const progress = await openGit(session)
    .progress(worktreeOf(session, minion))
    .catch(() => undefined);
  return progress?.commits.length;
}
