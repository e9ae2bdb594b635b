// Runs inside a strict sandbox, whose only network is its own loopback. It forwards connections to the proxy's socket,
// and runs the agent as its child. Arguments: SOCKET LOCAL_HOSTS PROGRAM [ARGS…]
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { request } from 'node:http';
import { connect, createServer } from 'node:net';
import { constants } from 'node:os';

const [socketPath, localHosts, program, ...args] = process.argv.slice(2);

// Clients bypass the proxy for loopback, so listen on each allowed port of the host and forward it.
for (const target of JSON.parse(localHosts)) {
  await listen(Number(target.split(':').at(-1)), (client) =>
    request({ socketPath, method: 'CONNECT', path: target })
      .on('connect', (_, onward, head) => {
        client.write(head);
        join(client, onward);
      })
      .on('error', () => client.destroy())
      .end(),
  );
}
const port = await listen(0, (client) => join(client, connect({ path: socketPath, allowHalfOpen: true })));
const env = { ...process.env };
for (const name of ['HTTP_PROXY', 'HTTPS_PROXY', 'ALL_PROXY']) {
  env[name] = `http://127.0.0.1:${port}`;
  env[name.toLowerCase()] = env[name];
}

// Ignore SIGTERM: the agent gets its own signal, and may need the network to finish.
process.on('SIGTERM', () => {});
const [code, signal] = await once(spawn(program, args, { env, stdio: 'inherit' }), 'exit');
process.exit(code ?? 128 + constants.signals[signal]);

async function listen(at, serve) {
  const server = createServer({ allowHalfOpen: true }, (client) => serve(client.on('error', () => {})));
  await once(server.listen(at, '127.0.0.1'), 'listening');
  return server.address().port;
}

function join(client, onward) {
  onward.on('error', () => client.destroy());
  client.on('close', () => onward.destroy());
  client.pipe(onward).pipe(client);
}
