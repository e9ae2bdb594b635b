import { z } from 'zod';
import type { Paths } from '../../home/paths.ts';
import { readJson, writeJson } from '../../os/files.ts';
import { type Holder, readLock } from '../../os/lock.ts';
import { endProcess, processIdentity } from '../../os/process.ts';
import type { Endpoint } from '../connection.ts';
import { type ServerContext, serverFiles } from './context.ts';
import { LOOPBACK } from './ports.ts';

// Reads the embedded server's state from the home. Kept apart so that callers need not load the code that starts it.

const serverNote = z.object({ port: z.number(), uiPort: z.number(), namespace: z.string() });
const readyRecord = z.object({ owner: processIdentity, note: serverNote });

export type ServerNote = z.infer<typeof serverNote>;
export type Server = Holder<ServerNote>;

const STOP_GRACE_MS = 5000;

/** The server that has this home's database open. It may still be starting. */
export function findServer(paths: Paths): Promise<Server | undefined> {
  return readLock(serverFiles(paths).lock, serverNote);
}

export async function findReadyServer(paths: Paths): Promise<Server | undefined> {
  const [server, last] = await Promise.all([findServer(paths), lastReadyServer(paths)]);
  return server && last?.owner.pid === server.owner.pid && last.owner.started === server.owner.started
    ? server
    : undefined;
}

/** This record stays after the server stops, so that the next start can reuse its ports. */
export function lastReadyServer(paths: Paths): Promise<Server | undefined> {
  return readJson(serverFiles(paths).lastReady, readyRecord);
}

export function markReady(paths: Paths, server: Server): Promise<void> {
  return writeJson(serverFiles(paths).lastReady, server);
}

/** False if none was running. */
export async function stopServer(paths: Paths): Promise<boolean> {
  const server = await findServer(paths);
  if (server) await endProcess(server.owner, { graceMs: STOP_GRACE_MS });
  return server !== undefined;
}

export function endpointOf({ config }: ServerContext, { note }: Server): Endpoint {
  const uiUrl = config.temporal.ui_url?.replace(/\/+$/, '') ?? `http://${LOOPBACK}:${note.uiPort}`;
  return { kind: 'embedded', address: `${LOOPBACK}:${note.port}`, namespace: note.namespace, uiUrl };
}
