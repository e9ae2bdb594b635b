import { once } from 'node:events';
import { createServer, request } from 'node:http';
import type { AddressInfo } from 'node:net';
import { expect, it, onTestFinished } from 'vitest';
import { arrange } from '../../src/sandbox/policy.ts';
import { isAllowed, startProxy } from '../../src/sandbox/proxy.ts';
import { seatbeltProfile } from '../../src/sandbox/seatbelt.ts';

it.each([
  ['api.example.test', 443, true],
  ['API.example.test', 443, true],
  ['api.example.test', 22, false],
  ['xapi.example.test', 443, false],
  ['a.cdn.test', 443, true],
  ['acdn.test', 443, false],
  ['plain.test', 80, true],
  ['plain.test', 443, false],
])('%s:%d is allowed: %s', (host, port, allowed) => {
  expect(isAllowed(['api.example.test', '*.cdn.test', 'plain.test:80'], host, port)).toBe(allowed);
});

it('passes requests and tunnels on only to a listed host', async () => {
  const server = createServer((_, response) => response.end());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const target = `127.0.0.1:${(server.address() as AddressInfo).port}`;
  for (const listed of [true, false]) {
    const { port, close } = await startProxy(listed ? [target] : [], undefined);
    onTestFinished(close);
    const at = { host: '127.0.0.1', port };
    const [plain] = await once(request({ ...at, path: `http://${target}/` }).end(), 'response');
    const [tunnel, socket] = await once(request({ ...at, method: 'CONNECT', path: target }).end(), 'connect');
    socket.destroy();
    expect([plain.resume().statusCode, tunnel.statusCode]).toEqual(listed ? [200, 200] : [403, 403]);
  }
});

it('writes a Seatbelt profile in which the deeper rule comes later and paths are quoted', () => {
  const rules = arrange([
    { path: '/gru/work/a "b"', access: 'write', isFolder: true },
    { path: '/gru/work', access: 'none', isFolder: true },
    { path: '/gru/work', access: 'write', isFolder: true },
  ]);
  const strict = seatbeltProfile({ strict: true, rules }, [4000]).split('\n');
  expect(strict.filter((line) => line.includes('file-write*'))).toEqual([
    '(deny file-write*)',
    '(allow file-write* (subpath "/dev"))',
    '(deny file-write* (subpath "/gru/work"))',
    '(allow file-write* (subpath "/gru/work/a \\"b\\""))',
  ]);
  expect(strict).toContain('(deny file-read-data file-read-xattr (subpath "/gru/work"))');
  expect(strict).toContain('(allow network-outbound (remote ip "localhost:4000"))');
  expect(strict).toContain('(deny network*)');
  expect(seatbeltProfile({ strict: false, rules }, [])).not.toContain('(deny network*)');
});
