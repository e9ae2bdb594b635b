import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Hono } from 'hono';
import { codeOf, GruError, messageOf } from '../domain/core/errors.ts';

export interface ListenAddress {
  address: string;
  port: number;
}

export interface Listening {
  url: string;
  port: number;
  close(): Promise<void>;
}

const REQUEST_TIMEOUT = 30_000;
const MAX_CONNECTIONS = 500;

const CAUSES: Record<string, string> = {
  EADDRINUSE: 'the port is taken',
  EACCES: 'this user may not use that port',
  EADDRNOTAVAIL: 'this machine does not have that address',
  ENOTFOUND: 'that name is unknown',
};

/**
 * Serves an app over HTTP, and loads it at the first request. `table` is the config table with the address and port.
 */
export async function listen(
  load: () => Promise<Hono>,
  { address, port }: ListenAddress,
  table: string,
): Promise<Listening> {
  const host = address.includes(':') ? `[${address}]` : address;
  const hostAndPort = `${host}:${port}`;
  let loaded: Promise<RequestListener> | undefined;
  async function prepare(): Promise<RequestListener> {
    const [{ getRequestListener }, app] = await Promise.all([import('@hono/node-server'), load()]);
    // By default the adapter replaces the global Request and Response, which the GitHub client uses too.
    return getRequestListener(app.fetch, { overrideGlobalObjects: false, autoCleanupIncoming: false });
  }
  const server = createServer({ requestTimeout: REQUEST_TIMEOUT }, (request, response) => {
    // Read and discard the rest of a refused body. Otherwise the adapter would close a keep-alive connection.
    response.once('finish', () => request.removeAllListeners('data').resume());
    loaded ??= prepare();
    loaded.then(
      (answer) => answer(request, response),
      () => {
        loaded = undefined;
        response.writeHead(503).end();
      },
    );
  });
  server.maxConnections = MAX_CONNECTIONS;
  try {
    await once(server.listen(port, address), 'listening');
  } catch (cause) {
    const why = CAUSES[codeOf(cause) ?? ''] ?? messageOf(cause);
    throw new GruError(
      'refused',
      `Gru cannot listen on ${hostAndPort}: ${why}. Change ${table}.port or ${table}.address.`,
      {
        cause,
      },
    );
  }
  // A connection that cannot be accepted, as when file handles run out, must not end the Lab.
  server.on('error', () => {});
  const given = (server.address() as AddressInfo).port;
  return {
    url: `http://${host}:${given}`,
    port: given,
    close: () =>
      new Promise((closed) => {
        server.close(() => closed());
        server.closeAllConnections();
      }),
  };
}
