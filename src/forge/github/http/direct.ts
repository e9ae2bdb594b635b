import http, { type IncomingMessage } from 'node:http';
import https from 'node:https';
import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';

export interface Query {
  method: string;
  headers: Record<string, string>;
  body?: string;
  signal: AbortSignal;
}

/** As much of a `Response` as octokit reads. */
export interface Reply extends Pick<Response, 'status' | 'url' | 'text' | 'arrayBuffer'> {
  headers: Iterable<[string, string]> & { get(name: string): string | null | undefined };
}

export type Fetch = (url: string, query: Query) => Promise<Reply>;

/** A connection that has been idle for longer may be closed by the other end just as it is used. */
const KEPT_OPEN = { keepAlive: true, timeout: 4000 };

/** For the API where there is no proxy: Node's own `fetch` takes twice the time for each request, and long to load. */
export function createDirectFetch(tls: { ca?: string[] }): Fetch {
  const [plain, secure] = [new http.Agent(KEPT_OPEN), new https.Agent({ ...KEPT_OPEN, ...tls })];
  return async (url, { method, headers, body, signal }) => {
    const [{ request }, agent] = url.startsWith('https:') ? [https, secure] : [http, plain];
    const length = body !== undefined && { 'content-length': Buffer.byteLength(body) };
    const options = { method, agent, signal, headers: { ...headers, ...length, 'accept-encoding': 'gzip' } };
    const answer = await new Promise<IncomingMessage>((resolve, reject) => {
      request(url, options, resolve).on('error', reject).end(body);
    });
    const chunks: Buffer[] = [];
    for await (const chunk of answer) chunks.push(chunk);
    const isPacked = answer.headers['content-encoding'] === 'gzip' && chunks.length > 0;
    const bytes = isPacked ? await promisify(gunzip)(Buffer.concat(chunks)) : Buffer.concat(chunks);
    return {
      url,
      status: answer.statusCode ?? 0,
      headers: new Map(Object.entries(answer.headers).map(([name, value]) => [name, String(value)])),
      text: async () => bytes.toString(),
      arrayBuffer: async () => new Uint8Array(bytes).buffer,
    };
  };
}
