import { join } from 'node:path';
import { fullName } from '../domain/repo.ts';
import { createGit, type Git } from '../git/index.ts';
import type { Workspace } from '../git/types.ts';
import type { RepoApi } from '../github/index.ts';
import { createSandbox } from '../sandbox/index.ts';
import type { Session } from './session.ts';

/** git as a Lab has it, for a command that works on the home's mirrors itself. */
export function openGit({ env, paths, config }: Session): Git {
  const sandbox = createSandbox({ env, paths });
  return createGit({
    env,
    scratch: join(paths.state, 'transfers'),
    confine: (workspace, hooks) => sandbox.confineGit(config, workspace, { online: hooks }),
  });
}

export function workspaceOf(
  { paths }: Session,
  api: RepoApi,
  place: Pick<Workspace, 'checkout' | 'branch' | 'base'>,
): Workspace {
  const { token, forgetToken, network, host, repo } = api;
  const remote = { url: `${host.gitUrl}/${fullName(repo)}.git`, token, forgetToken, ...network };
  return { ...place, mirror: paths.mirror(repo), remote };
}
