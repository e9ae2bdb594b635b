import { join, resolve } from 'node:path';
import type { Config } from '../../config/schema.ts';
import type { Paths } from '../../home/paths.ts';

export interface ServerContext {
  env: NodeJS.ProcessEnv;
  paths: Paths;
  config: Config;
  /** Prints a line on stderr. */
  notify(line: string): void;
  /** Where the user's own `temporal server start-dev` would be. `localhost:7233` unless given. */
  localAddress?: string | undefined;
}

export interface ServerFiles {
  choice: string;
  /** Holds the database and the record of which version made it, so that they are moved or deleted together. */
  data: string;
  database: string;
  origin: string;
  /** Owned by the server's own process. */
  lock: string;
  lastReady: string;
  log: string;
}

export function serverFiles({ state }: Paths): ServerFiles {
  const data = join(state, 'temporal');
  return {
    choice: join(state, 'temporal-choice.json'),
    data,
    database: join(data, 'temporal.db'),
    origin: join(data, 'origin.json'),
    lock: join(state, 'temporal.lock'),
    lastReady: join(state, 'temporal-server.json'),
    log: join(state, 'logs', 'temporal.log'),
  };
}

/** A path in config.toml is relative to the Gru home, or starts with `~/`. */
export function configuredPath({ env, paths }: ServerContext, path: string): string {
  return path.startsWith('~/') && env.HOME ? join(env.HOME, path.slice(2)) : resolve(paths.home, path);
}
