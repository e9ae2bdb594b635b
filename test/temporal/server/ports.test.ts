import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { expect, it, onTestFinished } from 'vitest';
import { acceptsConnections, LOOPBACK } from '../../../src/temporal/server/ports.ts';

it('finds an open port although the event loop is blocked for longer than the probe waits', async () => {
  const server = createServer((socket) => socket.destroy()).listen(0, LOOPBACK);
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  await new Promise((resolve) => setImmediate(resolve));
  const probe = acceptsConnections(`${LOOPBACK}:${(server.address() as AddressInfo).port}`);
  // The socket connects on the next tick. The block stands for loading a large library on a busy machine.
  await new Promise((resolve) => process.nextTick(resolve));
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2100);
  expect(await probe).toBe(true);
});
