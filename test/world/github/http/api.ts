import { createHash } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { invalid, Refusal } from '../core/errors.ts';
import { serveGraphql } from '../graphql/execute.ts';
import type { Token } from '../model.ts';
import { serveRest } from '../rest/router.ts';
import { allRepos, fullName, seconds, type World } from '../world.ts';
import { authenticate } from './auth.ts';
import type { Fault, Faults } from './faults.ts';
import { hideNewPull, refuseNewPull } from './new-pulls.ts';
import { type Bucket, type Quota, quotaHeaders, remaining } from './quota.ts';
import { gatewayError, Reply, refused, send } from './reply.ts';

export type LoggedRequest = { method: string; path: string; status: number; user: string | null; cost: number };
export type Services = { w: World; faults: Faults; quota: Quota; requests: LoggedRequest[] };
export type ApiRequest = {
  w: World;
  quota: Quota;
  token: Token;
  method: string;
  path: string;
  query: URLSearchParams;
  text: string;
  accept: string;
  base: string;
};

const SECONDARY = 'You have exceeded a secondary rate limit. Please wait a few minutes before you try again.';

/** One API request: who asks, which faults and limits they meet, the answer, and what it costs. */
export async function serveApi(
  { w, faults, quota, requests }: Services,
  request: IncomingMessage,
  response: ServerResponse,
  url: URL,
  text: string,
): Promise<void> {
  const method = request.method ?? 'GET';
  const path = url.pathname.replace(/^\/api(\/v3)?(?=\/|$)/, '') || '/';
  if (path === '/_world/requests') return void send(response, new Reply(200, requests));
  let token: Token | undefined;
  let fault: Partial<Fault> | undefined;
  let reply: Reply;
  try {
    token = authenticate(w, request.headers.authorization);
    const named = path.replace(
      /^\/repositories\/(\d+)/,
      (whole, id) =>
        allRepos(w)
          .filter((repo) => repo.id === Number(id))
          .map((repo) => `/repos/${fullName(repo)}`)[0] ?? whole,
    );
    if (!token.exempt)
      fault = await faults.meet({ method, path, body: text, user: token.key }, [path, named, named + url.search]);
    // Through the unix socket, links must name the host that the client believes it is talking to.
    const base = request.socket.remotePort
      ? w.api
      : `https://${request.headers.host}${url.pathname.startsWith('/api/') ? '/api/v3' : ''}`;
    reply = await answer(
      { w, quota, token, method, path, query: url.searchParams, text, accept: request.headers.accept ?? '', base },
      request,
      fault,
    );
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    reply = refused(error);
  }
  requests.push({ method, path, status: send(response, reply, fault), user: token?.key ?? null, cost: reply.cost });
}

async function answer(call: ApiRequest, request: IncomingMessage, fault?: Partial<Fault>): Promise<Reply> {
  const { w, quota, token, method, path } = call;
  if (fault?.kind === 'expired-token') throw new Refusal(401, 'Bad credentials');
  if (fault?.kind === '5xx' || fault?.kind === 'reset') return gatewayError(fault.status ?? 503);
  if (fault?.kind === 'refusal') throw new Refusal(fault.status ?? 422, fault.message ?? 'Validation Failed');
  const resource = path === '/graphql' ? 'graphql' : 'core';
  const bucket = quota.bucket(token.user, resource);
  const writes = resource === 'graphql' ? /"query":\s*"(\s|\\n)*mutation/.test(call.text) : method !== 'GET';
  const free = token.exempt || token.isJwt || path === '/rate_limit';
  if (fault?.kind === 'primary-rate-limit')
    Object.assign(bucket, { used: bucket.limit, reset: seconds(Date.now() + 999) + (fault.seconds ?? 1) });
  let reply: Reply;
  if (!free && remaining(bucket) === 0) reply = exhausted(call, resource);
  else if (
    fault?.kind === 'secondary-rate-limit' ||
    (!free && w.switches.secondaryLimits && quota.tooFast(token.user, resource, writes, writes && method === 'POST'))
  ) {
    reply = refused(new Refusal(resource === 'core' ? w.switches.rateLimitStatus : 403, SECONDARY));
    reply.headers['retry-after'] = String(fault ? (fault.seconds ?? 1) : 60);
  } else if (fault?.kind === 'submitted-too-quickly') reply = tooQuickly(resource);
  else {
    reply = (writes && refuseNewPull(call)) || hideNewPull(call, await serve(call, request, bucket));
    if (!free) bucket.used += reply.cost;
  }
  Object.assign(
    reply.headers,
    quotaHeaders(resource, bucket),
    token.scopes && { 'x-oauth-scopes': token.scopes.join(', ') },
  );
  return reply;
}

async function serve(call: ApiRequest, request: IncomingMessage, bucket: Bucket): Promise<Reply> {
  if (call.path === '/graphql' && call.method === 'POST' && !call.token.isJwt) return serveGraphql(call, bucket);
  const reply = await serveRest(call).catch((error) => {
    if (error instanceof Refusal) return refused(error);
    throw error;
  });
  reply.cost = call.path === '/rate_limit' ? 0 : 1;
  if (call.method !== 'GET' || reply.status !== 200) return reply;
  if (!Buffer.isBuffer(reply.body)) reply.body = Buffer.from(JSON.stringify(reply.body));
  const hash = createHash('sha256')
    .update(call.w.switches.etagsPerToken ? call.token.value : '')
    .update(reply.body as Buffer)
    .digest('hex');
  reply.headers.etag = `W/"${hash}"`;
  return request.headers['if-none-match']?.includes(hash) ? new Reply(304, undefined, { etag: `"${hash}"` }) : reply;
}

/** GitHub's limit on creating content, which comes with no `retry-after`. */
function tooQuickly(resource: string): Reply {
  const message = 'was submitted too quickly';
  return resource === 'core'
    ? refused(invalid('Issue', 'base', 'abuse', message))
    : new Reply(200, { data: null, errors: [{ type: 'UNPROCESSABLE', message }] });
}

function exhausted({ w, token }: ApiRequest, resource: string): Reply {
  const message = `API rate limit exceeded for user ID ${token.user.id}.`;
  return resource === 'core'
    ? refused(new Refusal(w.switches.rateLimitStatus, message))
    : new Reply(200, { errors: [{ type: w.switches.graphqlRateLimitType, message }] });
}
