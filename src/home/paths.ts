import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { PUBLIC_HOST, type Repo } from '../domain/core/repo.ts';

/** Where things are kept under the Gru home. */
export interface Paths {
  home: string;
  config: string;
  state: string;
  nextId: string;
  prompts: string;
  mirror(repo: Repo): string;
  /** Holds a Minion's `checkout/`, its log and its runs. */
  minion(repo: Repo, branch: string): string;
  archive(id: string): string;
}

export function findPaths(env: NodeJS.ProcessEnv): Paths {
  const home = resolve(env.GRU_HOME || join(env.HOME || homedir(), '.gru'));
  return {
    home,
    config: env.GRU_CONFIG ? resolve(env.GRU_CONFIG) : join(home, 'config.toml'),
    state: join(home, 'state'),
    nextId: join(home, 'state', 'next_id.txt'),
    prompts: join(home, 'prompts'),
    mirror: (repo) => `${join(home, 'repos', folderOf(repo))}.git`,
    minion: (repo, branch) => join(home, 'work', folderOf(repo), branch),
    archive: (id) => join(home, 'archive', id),
  };
}

/** No GitHub account name starts with `@`, so another host's folders cannot collide with those of github.com. */
function folderOf({ host, owner, name }: Repo): string {
  return host === PUBLIC_HOST ? join(owner, name) : join(`@${host}`, owner, name);
}
