import { setTimeout as sleep } from 'node:timers/promises';
import { GruError } from '../../domain/core/errors.ts';
import { readText } from '../../os/files.ts';
import { isAlive } from '../../os/process.ts';
import { findBinary } from './binary.ts';
import { type ServerContext, serverFiles } from './context.ts';
import { markDatabaseComplete } from './database.ts';
import { prepareNamespace } from './namespace.ts';
import { becomesFree, LOOPBACK, pickPort } from './ports.ts';
import {
  endpointOf,
  findReadyServer,
  findServer,
  lastReadyServer,
  markReady,
  type Server,
  type ServerNote,
  stopServer,
} from './running.ts';
import { spawnServer } from './spawn.ts';

const START_TIMEOUT_MS = 60_000;
const START_ATTEMPTS = 3;

/**
 * Returns this home's server once it is ready: the one that is running if it matches the config, or else a new one.
 * Only the holder of the Lab's lock may call it. `keepPort` is a port that clients are already connected to.
 */
export async function startOrAdopt(context: ServerContext, keepPort?: number): Promise<Server> {
  const running = await findServer(context.paths);
  if (running && matchesConfig(context, running.note)) {
    // Replace a server that is frozen, or that dies during this check.
    const adopted = await finishStart(context, running).catch(() => undefined);
    if (adopted) return adopted;
  }
  await stopServer(context.paths);

  const binary = await findBinary(context);
  for (let attempt = 1; ; attempt++) {
    const server = await spawnServer(context, binary, await choosePorts(context, keepPort));
    try {
      return await finishStart(context, server);
    } catch (error) {
      await stopServer(context.paths);
      // Retry if a port was taken between the check and the start. That includes ports that the server picks itself.
      if (attempt === START_ATTEMPTS || !/already in use/.test(await readLog(context))) throw error;
    }
  }
}

function matchesConfig({ config }: ServerContext, note: ServerNote): boolean {
  const { port = note.port, ui_port = note.uiPort, namespace = 'default' } = config.temporal;
  return port === note.port && ui_port === note.uiPort && namespace === note.namespace;
}

async function choosePorts({ config, paths }: ServerContext, keepPort: number | undefined): Promise<ServerNote> {
  const keys = config.temporal;
  const last = (await lastReadyServer(paths))?.note;
  const fixed: [number | undefined, string][] = [
    [keys.port, `change temporal.port in ${paths.config}`],
    [keys.ui_port, `change temporal.ui_port in ${paths.config}`],
    [keepPort, 'run `gru down` so that Gru picks another'],
  ];
  for (const [port, remedy] of fixed) {
    if (port === undefined || (await becomesFree(port))) continue;
    throw new GruError(
      'refused',
      `Temporal cannot start: port ${port} on ${LOOPBACK} is taken. Free it, or ${remedy}.`,
    );
  }
  const reuse = async (port: number | undefined, other: number | undefined): Promise<number> =>
    port !== undefined && port !== other && (await becomesFree(port)) ? port : pickPort([other, last?.uiPort]);
  const port = keepPort ?? keys.port ?? (await reuse(last?.port, keys.ui_port));
  return { port, uiPort: keys.ui_port ?? (await reuse(last?.uiPort, port)), namespace: keys.namespace ?? 'default' };
}

async function finishStart(context: ServerContext, server: Server): Promise<Server> {
  if (!(await findReadyServer(context.paths))) await waitForBanner(context, server);
  await prepareNamespace(context, endpointOf(context, server));
  await markDatabaseComplete(context.paths);
  await markReady(context.paths, server);
  return server;
}

/** An answer on the port could come from another home's server. Only this server's log proves that it has the port. */
async function waitForBanner(context: ServerContext, { owner, note }: Server): Promise<void> {
  const { log } = serverFiles(context.paths);
  const banner = new RegExp(`Server:\\s+\\S+:${note.port}\\b`);
  const deadline = performance.now() + START_TIMEOUT_MS;
  while (performance.now() < deadline) {
    const alive = await isAlive(owner);
    const output = await readLog(context);
    if (!alive) {
      const lines = output.trim().split('\n');
      const why = (lines.findLast((line) => /^(error|panic)/i.test(line)) ?? lines.at(-1)) || 'no output';
      throw new GruError('refused', `Temporal stopped as it started (${why.slice(0, 300)}). See ${log}.`);
    }
    if (banner.test(output)) return;
    await sleep(25);
  }
  throw new GruError('passing', `Temporal did not start within ${START_TIMEOUT_MS / 1000} s. See ${log}.`);
}

async function readLog({ paths }: ServerContext): Promise<string> {
  return (await readText(serverFiles(paths).log)) ?? '';
}
