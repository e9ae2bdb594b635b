import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { gzipSync } from 'node:zlib';
import { expect, it, onTestFinished, vi } from 'vitest';
import { z } from 'zod';
import { hostFor } from '../../../src/config/hosts.ts';
import { configSchema } from '../../../src/config/schema.ts';
import { createGitHub } from '../../../src/forge/github/index.ts';

const JSON_TYPE = { 'content-type': 'application/json' };

/** The adapter on a bare HTTP server, for responses that the stand-in does not give. */
async function serve(listener: RequestListener) {
  const server = createServer(listener);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const table = { host: 'github.test', api_url: `${origin}/api/v3`, git_url: origin };
  const host = hostFor(configSchema.parse({ github_hosts: { work: table } }), 'work');
  return createGitHub({ env: { GH_ENTERPRISE_TOKEN: 'token' } }).at(host, {
    host: host.host,
    owner: 'acme',
    name: 'shop',
  });
}

it('decompresses gzip, and accepts a 304 that names gzip but has no body', async () => {
  const statuses: number[] = [];
  const api = await serve((request, response) => {
    const status = request.headers['if-none-match'] ? 304 : 200;
    statuses.push(status);
    response.writeHead(status, { ...JSON_TYPE, 'content-encoding': 'gzip', etag: '"1"' });
    response.end(gzipSync(JSON.stringify('“é”')));
  });
  const schema = z.string();
  expect([await api.get(api.root, schema), await api.get(api.root, schema)]).toEqual(['“é”', '“é”']);
  expect(statuses).toEqual([200, 304]);
});

it('treats a refusal whose body is cut off as a network fault', async () => {
  const api = await serve((_, response) => {
    response.writeHead(403, JSON_TYPE).write('{"message":"You have exc', () => response.destroy());
  });
  await expect(api.get(api.root, z.unknown())).rejects.toMatchObject({ kind: 'passing' });
});

it('gives up on a body that stalls until the timeout', async () => {
  const timeout = new AbortController();
  const spy = vi.spyOn(AbortSignal, 'timeout').mockReturnValue(timeout.signal);
  onTestFinished(() => spy.mockRestore());
  const api = await serve((_, response) => void response.write('{', () => setImmediate(() => timeout.abort())));
  await expect(api.get(api.root, z.unknown())).rejects.toMatchObject({ kind: 'passing' });
});
