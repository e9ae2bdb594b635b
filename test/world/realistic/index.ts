import type { RepoOptions } from '../github/core/repos.ts';
import type { GitHubStandIn } from '../github/index.ts';
import { HISTORY, LOGO } from './history.ts';

export { LOGO, LOGO_PATH } from './history.ts';
export { INSTALL_HUSKY, INSTALL_LEFTHOOK, INSTALL_PRE_COMMIT } from './install.ts';
export { LEFTHOOK_FILES, PRE_COMMIT_FILES } from './variants.ts';

/** A small Node and Python project with a team's hooks and conventions. README.md says what it has. */
export async function addRealisticRepo(
  github: GitHubStandIn,
  name: string,
  options: Omit<RepoOptions, 'files' | 'history' | 'empty'> = {},
) {
  const repo = await github.createRepo(name, { ...options, history: HISTORY });
  github.addLfsObject(name, LOGO);
  return repo;
}
