import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { Hono } from 'hono';
import { bodyLimit } from 'hono/body-limit';
import { expect, it, onTestFinished } from 'vitest';
import { listen } from '../../src/server/listen.ts';

const BODY = 'x'.repeat(2 ** 20);

it.each([
  ['states its length', `Content-Length: ${BODY.length}\r\n\r\n${BODY}`],
  ['comes in chunks', `Transfer-Encoding: chunked\r\n\r\n${BODY.length.toString(16)}\r\n${BODY}\r\n0\r\n\r\n`],
])('serves the next request on a connection after refusing a body that %s', async (_, rest) => {
  const app = new Hono()
    .use(bodyLimit({ maxSize: 1000, onError: (context) => context.text('', 413) }))
    .all('*', (context) => context.text(''));
  const { port, close } = await listen(async () => app, { address: '127.0.0.1', port: 0 }, 'tower');
  onTestFinished(close);
  const socket = connect(port, '127.0.0.1');
  socket.write(`POST / HTTP/1.1\r\nHost: localhost\r\n${rest}`);
  socket.write('GET / HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n');
  expect((await text(socket)).match(/HTTP\/1.1 \d+/g)).toEqual(['HTTP/1.1 413', 'HTTP/1.1 200']);
});
