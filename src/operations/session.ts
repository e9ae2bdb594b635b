import { fileURLToPath } from 'node:url';
import { loadConfig } from '../config/load.ts';
import { readVersion } from '../config/version.ts';
import { requireKnownFormat } from '../home/format.ts';
import { findPaths } from '../home/paths.ts';
import { ensureLab, ensureServer, type LabLaunch } from '../lab/process/ensure.ts';
import { isDiskFull } from '../os/files.ts';
import type { MinionClient } from '../temporal/client.ts';
import { connect, type Endpoint } from '../temporal/connection.ts';
import type { ServerContext } from '../temporal/server/context.ts';
import type { Terminal } from './output.ts';

/** The context of one run of a command. */
export interface Session extends ServerContext {
  cwd: string;
  terminal: Terminal;
  launch: LabLaunch;
}

const PRELOAD_DELAY = 50;

export async function openSession(terminal: Terminal, env: NodeJS.ProcessEnv, cwd: string): Promise<Session> {
  const paths = findPaths(env);
  await requireKnownFormat(paths);
  const [{ config, warnings }, isFull] = await Promise.all([loadConfig(paths.config), isDiskFull(paths.home)]);
  for (const warning of warnings) terminal.warn(warning);
  // Warn here, since Temporal cannot report a full disk if its database is on that disk.
  if (isFull)
    terminal.warn(
      `The disk that holds ${paths.home} is full. Minions keep their commits; free some space so that they can continue.`,
    );
  const command = [process.execPath, fileURLToPath(new URL('../cli.js', import.meta.url)), 'worker'];
  return { env, paths, config, cwd, terminal, notify: terminal.note, launch: { version: readVersion(), command } };
}

/** Loads Temporal's client while the caller waits for the forge. The delay lets the first requests go out. */
export function preloadClient(): void {
  // `withLab` imports the same code, and reports a failure.
  setTimeout(() => import('../temporal/client.ts').catch(() => {}), PRELOAD_DELAY).unref();
}

/** For commands that start work: there is a Lab with workers by the time `use` runs. */
export async function withLab<T>(session: Session, use: (client: MinionClient) => Promise<T>): Promise<T> {
  return using(await ensureLab(session, session.launch), use);
}

/** For commands that only read. The client is undefined if this home has never had a Temporal server. */
export async function withReadClient<T>(
  session: Session,
  use: (client: MinionClient | undefined) => Promise<T>,
): Promise<T> {
  const endpoint = await ensureServer(session, session.launch);
  return endpoint ? using(endpoint, use) : use(undefined);
}

async function using<T>(endpoint: Endpoint, use: (client: MinionClient) => Promise<T>): Promise<T> {
  const [temporal, { createMinionClient }] = await Promise.all([connect(endpoint), import('../temporal/client.ts')]);
  try {
    return await use(createMinionClient(temporal, endpoint));
  } finally {
    await temporal.connection.close();
  }
}
