import { Octokit } from '@octokit/core';
import { RequestError } from '@octokit/request-error';
import { codeOf, GruError, messageOf } from '../../../domain/core/errors.ts';
import type { Host } from '../../../domain/core/repo.ts';
import { keyName, type Network } from '../../../net/network.ts';
import type { Token } from '../auth/token.ts';
import { type Answer, type Call, classify } from './errors.ts';
import type { Demand } from './pacing.ts';

export type Method = 'GET' | 'POST' | 'PATCH' | 'PUT' | 'DELETE';

export interface Request {
  method: Method;
  url: string;
  body?: object;
  etag?: string | undefined;
}

export interface HostConnection {
  host: Host;
  network: Network;
  token: Token;
  /** Hears every answer, refusals too. */
  observe(answer: Answer): void;
}

const TIMEOUT = 30_000;
const MAX_REDIRECTS = 3;
export const octokit = new Octokit({ userAgent: 'gru' });

/** Sends one request, once: whether to try again is for Temporal to say, and a write first looks for its own trace. */
export async function send(line: HostConnection, request: Request): Promise<Answer> {
  const { host, token } = line;
  const call = describeCall(host, token, request);
  let url = request.url;
  for (let hop = 0; hop <= MAX_REDIRECTS; hop++) {
    const answer = await exchange(line, { ...request, url });
    line.observe(answer);
    if (answer.status >= 400) throw classify(answer, call, Date.now());
    // A renamed repository answers 301 or 307. Followed by fetch, a POST would become a GET and seem to succeed.
    if (answer.status !== 301 && answer.status !== 307) return answer;
    url = onHost(host, String(answer.headers.location));
  }
  throw new GruError('passing', `${host.host} keeps redirecting ${call.what}. Try again shortly.`);
}

/** GitHub does not say which requests make content, so all that might are counted. */
export function costOf(host: Host, { method, url, body }: Request): Omit<Demand, 'background'> {
  if (url !== host.graphqlUrl) return { resource: 'core', writes: method !== 'GET', creates: method === 'POST' };
  const writes = body !== undefined && 'query' in body && /^\s*mutation\b/.test(String(body.query));
  return { resource: 'graphql', writes, creates: writes };
}

export function describeCall(host: Host, token: Token, { method, url }: Request): Call {
  const path = url.replace(host.apiUrl, '').replace(/\?.*/, '');
  return {
    host: host.host,
    what: url === host.graphqlUrl ? 'a GraphQL call' : `${method} ${path}`,
    tokenSource: token.source,
  };
}

/** GitHub's links name its own host even behind a proxy, and the token must go nowhere but to the API. */
export function onHost(host: Host, link: string): string {
  const path = /\/(?:repos|repositories|user|users|orgs|organizations|installation|app)[/?].*/.exec(
    link.replace(host.apiUrl, ''),
  );
  if (!path) throw new GruError('refused', `${host.host} sent a link that leads outside its API. Check api_url.`);
  return host.apiUrl + path[0];
}

async function exchange(
  { host, network, token }: HostConnection,
  { method, url, body, etag }: Request,
): Promise<Answer> {
  try {
    return await octokit.request({
      method,
      url,
      data: body,
      headers: {
        authorization: `Bearer ${token.value}`,
        'x-github-api-version': '2022-11-28',
        ...(etag && { 'if-none-match': etag }),
      },
      request: { fetch: bufferedFetch(network), redirect: 'manual', signal: AbortSignal.timeout(TIMEOUT) },
    });
  } catch (error) {
    if (error instanceof RequestError && error.response) return error.response;
    const root = rootOf(error);
    if (root instanceof GruError) throw root;
    const why = /^Proxy response \(\d+\)/.exec(messageOf(root))?.[0] ?? codeOf(root) ?? messageOf(error);
    // Still passing: a hotel's login page has the wrong certificate too.
    const remedy = /SELF_SIGNED|UNABLE_TO_(GET_ISSUER|VERIFY)/.test(why)
      ? `If a private CA signed its certificate, set ${keyName(host, 'ca_file')}`
      : 'Check the network and try again';
    throw new GruError('passing', `${host.host} cannot be reached (${why}). ${remedy}.`);
  }
}

/** Reads the whole body first. Octokit ignores an error while it reads, so a cut or stalled body would look empty. */
function bufferedFetch(network: Network): Network['fetch'] {
  return async (url, init) => {
    const response = await network.fetch(url, init);
    const body = await response.arrayBuffer();
    return new Response(body.byteLength > 0 ? body : null, { status: response.status, headers: [...response.headers] });
  };
}

function rootOf(error: unknown): unknown {
  return error instanceof Error && error.cause ? rootOf(error.cause) : error;
}
