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

it('keeps the slashes of a branch in the path, and encodes those of a label', async () => {
  const urls: unknown[] = [];
  const api = await serve((request, response) => {
    urls.push(request.url);
    response.writeHead(200, JSON_TYPE).end('[]');
  });
  await api.request('GET /repos/{owner}/{repo}/branches/{branch}', { branch: 'fix/#1:ab%41é' }, z.unknown());
  await api.request('GET /repos/{owner}/{repo}/labels/{name}', { name: 'area/gru:todo' }, z.unknown());
  await api.paginate('GET /repos/{owner}/{repo}/pulls', { head: 'acme:a/b+c', state: 'all' }, z.array(z.unknown()));
  expect(urls).toEqual([
    '/api/v3/repos/acme/shop/branches/fix/%231%3Aab%2541%C3%A9',
    '/api/v3/repos/acme/shop/labels/area%2Fgru%3Atodo',
    '/api/v3/repos/acme/shop/pulls?head=acme%3Aa%2Fb%2Bc&state=all&per_page=100',
  ]);
});

it('follows the cached link of an unchanged page, and fails if a later page is refused', async () => {
  const statuses: number[] = [];
  let secondPage = 200;
  const api = await serve(({ url, headers }, response) => {
    const isFirst = !url?.endsWith('&page=2');
    const status = isFirst ? (headers['if-none-match'] ? 304 : 200) : secondPage;
    const link = `<http://${headers.host}/api/v3/repositories/1/labels?per_page=100&page=2>; rel="next"`;
    statuses.push(status);
    response.writeHead(status, { ...JSON_TYPE, etag: '"1"', ...(isFirst && status === 200 && { link }) });
    response.end(isFirst ? '[1]' : '[2]');
  });
  const numbers = z.array(z.number());
  const list = () => api.paginate('GET /repos/{owner}/{repo}/labels', {}, numbers);
  expect([await list(), await list()]).toEqual([
    [1, 2],
    [1, 2],
  ]);
  expect(statuses).toEqual([200, 200, 304, 200]);
  secondPage = 409;
  await expect(list()).rejects.toMatchObject({ kind: 'refused', status: 409 });
});
