import { once } from 'node:events';
import { createServer } from 'node:http';
import { getRequestListener } from '@hono/node-server';
import type { Hono } from 'hono';
import { codeOf, GruError, messageOf } from '../domain/errors.ts';

export interface Place {
  address: string;
  port: number;
}

export interface Listening {
  url: string;
  close(): Promise<void>;
}

const REQUEST_TIMEOUT = 30_000;
const MAX_CONNECTIONS = 100;

const CAUSES: Record<string, string> = {
  EADDRINUSE: 'the port is taken',
  EACCES: 'this user may not use that port',
  EADDRNOTAVAIL: 'this machine does not have that address',
  ENOTFOUND: 'that name is unknown',
};

/** Serves an app over HTTP. `table` is the config table that names the place, for the error. */
export async function listen(app: Hono, { address, port }: Place, table: string): Promise<Listening> {
  const place = `${address.includes(':') ? `[${address}]` : address}:${port}`;
  // By default the adapter replaces the global Request and Response, which the GitHub client uses too.
  const answer = getRequestListener(app.fetch, { overrideGlobalObjects: false });
  const server = createServer({ requestTimeout: REQUEST_TIMEOUT }, answer);
  server.maxConnections = MAX_CONNECTIONS;
  try {
    await once(server.listen(port, address), 'listening');
  } catch (cause) {
    const why = CAUSES[codeOf(cause) ?? ''] ?? messageOf(cause);
    throw new GruError('refused', `Gru cannot listen on ${place}: ${why}. Change ${table}.port or ${table}.address.`, {
      cause,
    });
  }
  // A connection that cannot be accepted, as when file handles run out, must not end the Lab.
  server.on('error', () => {});
  return {
    url: `http://${place}`,
    close: () =>
      new Promise((closed) => {
        server.close(() => closed());
        server.closeAllConnections();
      }),
  };
}
