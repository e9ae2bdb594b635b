import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { type AddressInfo, connect, type Socket } from 'node:net';
import { pipeline } from 'node:stream';

export interface RunningProxy {
  /** The TCP port, if the proxy is not listening on a Unix socket. */
  port: number | undefined;
  close(): void;
}

/** An entry is a host or `*.host`, with its port unless that is 443. */
export function isAllowed(domains: string[], host: string, port: number): boolean {
  const asked = `${host}:${port}`.toLowerCase();
  return domains.some((domain) => {
    const entry = (/:\d+$/.test(domain) ? domain : `${domain}:443`).toLowerCase();
    return entry.startsWith('*.') ? asked.endsWith(entry.slice(1)) : asked === entry;
  });
}

/** The only way out of a strict sandbox: an HTTP proxy that reaches `domains` and nothing else. */
export async function startProxy(domains: string[], socketPath: string | undefined): Promise<RunningProxy> {
  const sockets = new Set<Socket>();
  const refusal = (target = ''): string => `Gru's sandbox does not allow ${target}. Add it to sandbox.domains.\n`;
  const server = createServer({ requestTimeout: 0 }, (asked, response) => {
    const url = URL.canParse(asked.url ?? '') ? new URL(asked.url ?? '') : undefined;
    const port = Number(url?.port || 80);
    if (url?.protocol !== 'http:' || !isAllowed(domains, url.hostname, port)) {
      response.writeHead(403).end(refusal(`${url?.hostname}:${port}`));
      return;
    }
    const headers = { ...asked.headers, host: url.host };
    const upstream = request(url, { method: asked.method, headers, agent: false }, (reply) => {
      const status = reply.statusCode ?? 0;
      pipeline(reply, response.writeHead(status < 100 ? 502 : status, reply.headers), () => {});
    });
    upstream.on('error', () => response.destroy());
    response.on('close', () => upstream.destroy());
    asked.pipe(upstream);
  });
  server.on('connection', (socket) => {
    sockets.add(socket);
    socket.on('close', () => sockets.delete(socket));
  });
  server.on('connect', ({ url }, client, head) => {
    client.on('error', () => {});
    const [, host = '', port = ''] = /^([\w.-]+|\[[\da-f:]+\]):(\d+)$/i.exec(url ?? '') ?? [];
    if (Number(port) > 65_535 || !isAllowed(domains, host, Number(port))) {
      client.end(`HTTP/1.1 403 Not in sandbox.domains\r\nConnection: close\r\n\r\n${refusal(url)}`);
      return;
    }
    const upstream = connect({ host: host.replace(/[[\]]/g, ''), port: Number(port), allowHalfOpen: true }, () => {
      client.write('HTTP/1.1 200 OK\r\n\r\n');
      upstream.write(head);
      client.pipe(upstream).pipe(client);
    });
    upstream.on('error', () => client.destroy());
    client.on('close', () => upstream.destroy());
  });
  await once(server.listen(socketPath ? { path: socketPath } : { host: '127.0.0.1', port: 0 }), 'listening');
  return {
    port: socketPath ? undefined : (server.address() as AddressInfo).port,
    close() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}
