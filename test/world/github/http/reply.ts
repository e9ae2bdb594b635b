import type { ServerResponse } from 'node:http';
import type { Refusal } from '../core/errors.ts';
import type { Fault } from './faults.ts';

export class Reply {
  status: number;
  /** JSON, or bytes to send as they are. */
  body: unknown;
  headers: Record<string, string>;
  cost = 0;
  constructor(status: number, body?: unknown, headers: Record<string, string> = {}) {
    this.status = status;
    this.body = body;
    this.headers = headers;
  }
}

export const created = (body: unknown) => new Reply(201, body);
export const noContent = () => new Reply(204);
export const gatewayError = (status: number) =>
  new Reply(status, Buffer.from(`<html><body><h1>${status}</h1>Unicorn!</body></html>`), {
    'content-type': 'text/html',
  });

export function refused({ status, message, errors, headers }: Refusal): Reply {
  return new Reply(
    status,
    { message, errors, documentation_url: 'https://docs.github.com/rest', status: String(status) },
    headers,
  );
}

/** Sends the reply, or what the fault leaves of it. Returns the status that the client saw; 0 for none. */
export function send(response: ServerResponse, answer: Reply, fault?: Partial<Fault>): number {
  if (fault?.kind === 'reset' || fault?.kind === 'commit-then-reset') {
    if (response.socket?.remotePort) response.socket.resetAndDestroy();
    else response.destroy();
    return 0;
  }
  const { status, body, headers } = fault?.kind === 'commit-then-502' ? gatewayError(502) : answer;
  const bytes = Buffer.isBuffer(body) ? body : Buffer.from(body === undefined ? '' : JSON.stringify(body));
  response.writeHead(status, {
    ...(body !== undefined && { 'content-type': 'application/json; charset=utf-8' }),
    ...(![204, 304].includes(status) && { 'content-length': bytes.length }),
    ...headers,
  });
  if (fault?.kind === 'cut-body' && bytes.length > 0)
    response.write(bytes.subarray(0, bytes.length >> 1), () => response.socket?.end());
  else response.end(bytes);
  return status;
}
