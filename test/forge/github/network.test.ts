import { once } from 'node:events';
import { mkdir, readFile } from 'node:fs/promises';
import { createServer, request, type Server } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { type AddressInfo, connect as dial } from 'node:net';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { execa } from 'execa';
import { expect, it, onTestFinished } from 'vitest';
import { readFailures } from '../../../src/forge/github/ci/failures.ts';
import { readRepository } from '../../../src/forge/github/repo/repository.ts';
import { createTransfer } from '../../../src/git/remote/transfer.ts';
import { proxyFor } from '../../../src/net/network.ts';
import { eventually, REPO, setUp } from '../../world/github/fixture.ts';
import { connect } from './connect.ts';

const PROXY = 'http://proxy.test:3128';

it.each([
  ['https://ghe.corp.test', { HTTPS_PROXY: PROXY }, PROXY],
  ['https://ghe.corp.test', { https_proxy: 'proxy.test:3128', HTTPS_PROXY: 'http://other.test' }, PROXY],
  ['https://ghe.corp.test', { HTTPS_PROXY: PROXY, NO_PROXY: 'a.test, Corp.test' }, undefined],
  ['https://ghe.corp.test', { HTTPS_PROXY: PROXY, no_proxy: '.corp.test' }, undefined],
  ['https://ghe.corp.test', { HTTPS_PROXY: PROXY, NO_PROXY: '*' }, undefined],
  ['https://ghe.corp.test', { HTTPS_PROXY: PROXY, NO_PROXY: 'orp.test,' }, PROXY],
  ['http://127.0.0.1:9', { HTTPS_PROXY: PROXY, ALL_PROXY: PROXY }, undefined],
])('%s with %j goes through %s', (url, env, wanted) => {
  expect(proxyFor(url, env)).toBe(wanted);
});

async function listen(server: Server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return (server.address() as AddressInfo).port;
}

it('reaches the API, CI logs and git through a private CA, with and without a proxy', async () => {
  const { github, dir } = await setUp({ files: { 'ci.sh': 'echo the total is wrong; exit 1\n' } });
  const sha = await github.commit(REPO, 'work', { a: '1' });
  const openssl = (args: string) => execa('openssl', args.split(' '), { cwd: dir });
  const make = 'req -x509 -newkey rsa:2048 -nodes -days 2';
  await openssl(`${make} -subj /CN=gru-test -addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out ca.pem`);
  await openssl(`${make} -subj /CN=another -keyout other-key.pem -out other.pem`);
  const tls = { key: await readFile(join(dir, 'key.pem')), cert: await readFile(join(dir, 'ca.pem')) };

  /** Puts TLS before one of the stand-in's servers. Logs come from a second one, as they do on GitHub. */
  const secure = (target: () => string) =>
    listen(
      createSecureServer(tls, (incoming, outgoing) => {
        const { method, headers } = incoming;
        const onward = request(target() + incoming.url, { method, headers }, (answer) => {
          const { location } = answer.headers;
          if (answer.statusCode === 302 && location) {
            logsOrigin = new URL(location).origin;
            answer.headers.location = location.replace(logsOrigin, `https://127.0.0.1:${logsPort}`);
          }
          answer.pipe(outgoing.writeHead(answer.statusCode ?? 502, answer.headers));
        });
        pipeline(incoming, onward, () => {});
      }),
    );
  let logsOrigin = '';
  const logsPort: number = await secure(() => logsOrigin);
  const port = await secure(() => github.gitUrl);

  const tunnels: number[] = [];
  const proxy = createServer().on('connect', ({ url }, client) => {
    const wanted = Number(url?.split(':')[1]);
    tunnels.push(wanted);
    const upstream = dial(wanted, '127.0.0.1', () => client.write('HTTP/1.1 200 OK\r\n\r\n'));
    pipeline(client, upstream, client, () => {});
  });
  const HTTPS_PROXY = `http://127.0.0.1:${await listen(proxy)}`;
  const origin = `https://127.0.0.1:${port}`;
  await mkdir(join(dir, 'objects'));

  function reach(ca_file: string | undefined, env = {}) {
    const { api } = connect(github, { api_url: `${origin}/api/v3`, ca_file }, { GRU_HOME: dir, ...env });
    const options = { user: { network: [] }, mirror: dir, scratch: join(dir, 'scratch'), timeoutMs: 60_000 };
    const transfer = createTransfer({ ...options, env: { PATH: process.env.PATH, ...env } });
    const remote = { url: `${origin}/${REPO}.git`, token: api.token, ...api.network };
    return { api, tip: () => transfer.tip(remote, 'refs/heads/work') };
  }

  for (const file of [undefined, 'other.pem']) {
    await expect(readRepository(reach(file).api)).rejects.toThrow(/set github_hosts.work.ca_file/);
    await expect(reach(file).tip()).rejects.toThrow(/certificate/);
  }
  await expect(readRepository(reach('key.pem').api)).rejects.toThrow(/ca_file holds no certificate/);
  await expect(readRepository(reach('ca.pem', { HTTPS_PROXY: 'socks5://127.0.0.1:9' }).api)).rejects.toThrow(
    /not an HTTP proxy/,
  );

  const direct = reach('ca.pem', { HTTPS_PROXY, NO_PROXY: '127.0.0.1' });
  await eventually(async () => (await readFailures(direct.api, sha, 1000))[0]?.log).toContain('the total is wrong');
  expect(await direct.tip()).toBe(sha);
  expect(tunnels).toEqual([]);

  const proxied = reach('ca.pem', { HTTPS_PROXY });
  expect(await proxied.tip()).toBe(sha);
  expect(tunnels.splice(0)).toContain(port);
  expect((await readFailures(proxied.api, sha, 1000))[0]?.log).toContain('the total is wrong');
  expect(new Set(tunnels)).toEqual(new Set([port, logsPort]));
});
