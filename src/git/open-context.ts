import { dirname, join } from 'node:path';
import { Mutex } from 'async-mutex';
import { LRUCache } from 'lru-cache';
import { knownClone } from '../home/known-clones.ts';
import type { Confine } from '../os/confine.ts';
import { exists } from '../os/files.ts';
import type { GitContext } from './context.ts';
import { localEnv } from './process/environment.ts';
import { type Location, openRepository, type Repository } from './process/repository.ts';
import { runGit } from './process/run.ts';
import { refNames } from './refs.ts';
import { urlVariantsOf } from './remote/addresses.ts';
import { createTransfer } from './remote/transfer.ts';
import type { Access, Workspace } from './types.ts';
import { readUserConfig, type UserConfig, versionOf } from './user/user-config.ts';
import { findGitDir, globalConfigOf } from './worktree/own-repository.ts';

export interface GitOptions {
  env: NodeJS.ProcessEnv;
  /** A folder that agents cannot write, for throwaway repositories and notes. Default: beside the mirror. */
  stateDir?: string;
  /** For each git command, hooks included. Default: 10 minutes, and three times that for a fetch or push. */
  timeoutMs?: number;
  /** The sandbox for commands in a repository or worktree. An agent can write the config and hooks there. */
  confine?(place: Workspace & Omit<Access, 'env'>, hooks: boolean): Promise<Confine | undefined>;
}

/** The locks and caches that all git operations of one Gru home share. */
export interface Contexts {
  open(ws: Workspace): Promise<GitContext>;
  userConfig(ws: Workspace): Promise<UserConfig>;
  /** Runs `work` when all earlier work with that key has ended. */
  runExclusive<T>(key: string, work: () => Promise<T>): Promise<T>;
}

const CACHE_MS = 10 * 60_000;

export function createContexts({ env, stateDir, confine, timeoutMs = 600_000 }: GitOptions): Contexts {
  const queues = new Map<string, { mutex: Mutex; users: number }>();
  const results = new LRUCache<string, Promise<object>>({ max: 1000, ttl: CACHE_MS });
  const configs = new LRUCache<string, { config: UserConfig; version: string }>({ max: 1000 });
  const stateOf = (ws: Workspace): string => stateDir ?? join(dirname(ws.mirror), '.state');

  async function runExclusive<T>(key: string, work: () => Promise<T>): Promise<T> {
    const queue = queues.get(key) ?? { mutex: new Mutex(), users: 0 };
    queues.set(key, queue);
    queue.users++;
    try {
      return await queue.mutex.runExclusive(work);
    } finally {
      if (--queue.users === 0) queues.delete(key);
    }
  }

  function cached<T extends object>(key: string, find: () => Promise<T>): Promise<T> {
    const kept = results.get(key) as Promise<T> | undefined;
    if (kept) return kept;
    const result = find();
    results.set(key, result);
    result.catch(() => results.delete(key));
    return result;
  }

  async function userConfig(ws: Workspace): Promise<UserConfig> {
    const clone = ws.isUserFolder ? ws.checkout : await knownClone(stateOf(ws), ws.mirror);
    const mirror = (await exists(join(ws.mirror, 'config'))) ? ws.mirror : undefined;
    const place = { clone, mirror, urls: urlVariantsOf(ws.remote) };
    const kept = configs.get(JSON.stringify(place));
    if (kept && kept.version === versionOf(kept.config)) return kept.config;
    const config = await readUserConfig(env, place);
    configs.set(JSON.stringify(place), { config, version: versionOf(config) });
    return config;
  }

  async function open(ws: Workspace): Promise<GitContext> {
    const refs = refNames(ws);
    const [user, gitDir, lfs] = await Promise.all([
      userConfig(ws),
      findGitDir(ws),
      cached('git-lfs', () => runGit(['lfs', 'version'], { env: localEnv(env), timeoutMs: 30_000 })),
    ]);
    const repositoryAt = (location: Location, writes: string, more: NodeJS.ProcessEnv = {}): Repository =>
      openRepository(
        location,
        { env: { ...localEnv(env), ...ws.env, ...user.identityEnv, ...more }, timeoutMs },
        async (hooks) => confine?.({ ...ws, ...limitsOf(user), gitDir: writes }, hooks),
      );
    const context: GitContext = {
      ...{ ws, refs, gitDir, user, hasLfs: lfs.code === 0, exclusive: runExclusive },
      repo: repositoryAt({ gitDir }, gitDir),
      mirror: repositoryAt({ gitDir: ws.mirror }, ws.mirror),
      transfer: createTransfer({
        ...{ env, user, gitDir, mirror: ws.mirror, timeoutMs: 3 * timeoutMs },
        scratch: join(stateOf(ws), 'transfers'),
      }),
      openTree: (admin) => ({
        ...context,
        admin,
        tree: repositoryAt({ gitDir: admin, workTree: ws.checkout }, gitDir, {
          GIT_CONFIG_GLOBAL: globalConfigOf(admin),
        }),
      }),
      open: (location) => repositoryAt(location, gitDir),
      cached: (key, find) => cached(`${ws.mirror} ${key}`, find),
    };
    return context;
  }

  return { open, userConfig, runExclusive };
}

export function limitsOf({ signing: { keyFile }, files }: UserConfig): Pick<Access, 'hidden' | 'readOnly'> {
  // The config may name the public key, and ssh-keygen then uses the private key beside it. Hide the private key.
  return { hidden: keyFile ? [keyFile.replace(/\.pub$/, '')] : [], readOnly: files };
}
