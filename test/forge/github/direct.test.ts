import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { expect, it, onTestFinished } from 'vitest';
import { createDirectFetch, type Query } from '../../../src/forge/github/http/direct.ts';

async function serve(listener: RequestListener) {
  const server = createServer(listener);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const direct = createDirectFetch({});
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return (query: Partial<Query> = {}) =>
    direct(url, { method: 'GET', headers: {}, signal: new AbortController().signal, ...query });
}

it('asks for gzip and unpacks it, also where a 304 names it, over one connection', async () => {
  const ports = new Set<number | undefined>();
  const ask = await serve(async (request, response) => {
    ports.add(request.socket.remotePort);
    const body = await text(request);
    response.writeHead(body ? 200 : 304, { 'Content-Encoding': String(request.headers['accept-encoding']) });
    response.end(gzipSync(body));
  });
  expect(await (await ask({ method: 'DELETE', body: '“é”' })).text()).toBe('“é”');
  const unchanged = await ask();
  expect([unchanged.status, unchanged.headers.get('content-encoding'), await unchanged.text()]).toEqual([
    304,
    'gzip',
    '',
  ]);
  expect(ports.size).toBe(1);
});

it('gives up on a body that stalls when told to', async () => {
  const stop = new AbortController();
  const ask = await serve((_, response) => void response.write('{', () => setImmediate(() => stop.abort())));
  await expect(ask({ signal: stop.signal })).rejects.toThrow(/abort/i);
});
