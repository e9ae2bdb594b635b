import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';

/** Holds a loopback port until it is released. */
export async function takePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  return { port: (server.address() as AddressInfo).port, release: () => new Promise((done) => server.close(done)) };
}

export async function freePort() {
  const { port, release } = await takePort();
  await release();
  return port;
}
