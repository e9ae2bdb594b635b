import { Octokit } from '@octokit/core';
import { RequestError } from '@octokit/request-error';
import { codeOf, GruError, messageOf } from '../../../domain/core/errors.ts';
import type { Host } from '../../../domain/core/repo.ts';
import { keyName, type Network } from '../../../net/network.ts';
import type { Token } from '../auth/token.ts';
import { type ApiResponse, type Call, classify } from './errors.ts';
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
  /** Called with every response, including error responses. */
  observe(response: ApiResponse): void;
}

const TIMEOUT = 30_000;
const MAX_REDIRECTS = 3;
export const octokit = new Octokit({ userAgent: 'gru' });

/**
 * Sends one request without retrying. Temporal decides about retries, and a retried write first checks whether it
 * already took effect.
 */
export async function send(connection: HostConnection, request: Request): Promise<ApiResponse> {
  const { host, token } = connection;
  const call = describeCall(host, token, request);
  let url = request.url;
  for (let hop = 0; hop <= MAX_REDIRECTS; hop++) {
    const response = await exchange(connection, { ...request, url });
    connection.observe(response);
    if (response.status >= 400) throw classify(response, call, Date.now());
    // A renamed repository responds with 301 or 307. Redirects are followed here, because after a 301 fetch would turn
    // a POST into a GET, which would seem to succeed.
    if (response.status !== 301 && response.status !== 307) return response;
    url = onHost(host, String(response.headers.location));
  }
  throw new GruError('passing', `${host.host} keeps redirecting ${call.what}. Try again shortly.`);
}

/** GitHub does not document which requests create content, so every POST and mutation is counted. */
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

/**
 * Rewrites a link to use the configured API URL. GitHub's links name its own host even behind a proxy, and the token
 * must be sent only to the API.
 */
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
): Promise<ApiResponse> {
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
    const root = rootCause(error);
    if (root instanceof GruError) throw root;
    const why = /^Proxy response \(\d+\)/.exec(messageOf(root))?.[0] ?? codeOf(root) ?? messageOf(error);
    // A certificate error is retried too, since a captive portal, such as a hotel's login page, also causes one.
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

function rootCause(error: unknown): unknown {
  return error instanceof Error && error.cause ? rootCause(error.cause) : error;
}
