import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { createServer, type RequestListener, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { type Services, serveApi } from './api.ts';
import { GIT_PATH, serveGit } from './git-transport.ts';
import { LFS_PATH, serveLfs } from './lfs-api.ts';
import { serveLfsStorage } from './lfs-storage.ts';
import { Reply, send } from './reply.ts';

/** The API and git on a port and on a unix socket, and job logs and LFS objects on a port each. */
export async function listen(services: Services) {
  const { w } = services;
  const main: RequestListener = async (request, response) => {
    const body = await buffer(request).catch(() => undefined);
    if (!body) return;
    w.background(async () => {
      try {
        const url = new URL(request.url ?? '/', 'http://localhost');
        if (GIT_PATH.test(url.pathname)) await serveGit(services, request, response, url, body);
        else if (LFS_PATH.test(url.pathname)) await serveLfs(services, request, response, url, body);
        else await serveApi(services, request, response, url, body.toString());
      } catch (error) {
        if (!response.headersSent) send(response, new Reply(500, { message: `The stand-in failed: ${error}` }));
        throw error;
      }
    });
  };
  const logs: RequestListener = (request, response) => {
    const link = w.logLinks.get(request.url ?? '');
    if (request.headers.authorization) w.violations.push('A token was sent to the host that serves job logs.');
    const live = link && link.expiresAt > Date.now();
    send(
      response,
      new Reply(live ? 200 : 403, Buffer.from(live ? link.text : 'AuthenticationFailed'), {
        'content-type': 'text/plain',
      }),
    );
  };
  const lfs: RequestListener = async (request, response) => {
    const body = await buffer(request).catch(() => undefined);
    if (body) send(response, serveLfsStorage(w, request, body));
  };
  // A socket's path may have 104 bytes at most on macOS.
  const shortDir = Buffer.byteLength(w.dir) > 90 ? await mkdtemp('/tmp/gh-') : undefined;
  const socket = join(shortDir ?? w.dir, 'gh.sock');
  await rm(socket, { force: true });
  // Node's default of 5 s would close idle connections under a client and add faults that nobody asked for.
  const open = (listener: RequestListener) => createServer({ keepAliveTimeout: 600_000 }, listener);
  const servers = [
    open(main).listen(0, '127.0.0.1'),
    open(logs).listen(0, '127.0.0.1'),
    open(lfs).listen(0, '127.0.0.1'),
    open(main).listen(socket),
  ] as const;
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const origin = (server: Server) => `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return {
    origin: origin(servers[0]),
    logsUrl: origin(servers[1]),
    lfsUrl: origin(servers[2]),
    socket,
    async close() {
      await Promise.all(servers.map((server) => new Promise((resolve) => server.close(resolve).closeAllConnections())));
      if (shortDir) await rm(shortDir, { recursive: true, force: true });
    },
  };
}
