import { LRUCache } from 'lru-cache';
import { z } from 'zod';
import { GruError } from '../../../domain/core/errors.ts';
import type { Host } from '../../../domain/core/repo.ts';
import type { Network } from '../../../net/network.ts';
import type { Token } from '../auth/token.ts';
import { type Answer, GitHubError, rateLimited } from './errors.ts';
import type { RateLimits } from './rate-limits.ts';
import { costOf, describeCall, type Method, onHost, type Request, send } from './transport.ts';

/** One host's API under one identity. Paths start at the API's root. */
export interface Api {
  host: Host;
  network: Network;
  token(): Promise<string>;
  /** For a token that git was refused with. */
  forgetToken(rejected: string): Promise<void>;
  /** Conditional: asking again costs no quota while the answer is the same. */
  get<T>(path: string, schema: z.ZodType<T>): Promise<T>;
  /**
   * Every page. `page` reads the items out of one. A full last page stays the same when a page is added after it, so
   * it is read afresh, unless it holds a total or `growsAtEnd` is false.
   */
  list<T>(path: string, page: z.ZodType<T[]>, options?: { growsAtEnd: boolean }): Promise<T[]>;
  write<T>(method: Exclude<Method, 'GET'>, path: string, body: object | undefined, schema: z.ZodType<T>): Promise<T>;
  /** Fields that the token may not read, and nodes that are gone, come as null; `schema` says where that will do. */
  graphql<T>(query: string, variables: object, schema: z.ZodType<T>): Promise<T>;
  /** The scopes of a classic token; undefined for any other kind. */
  scopes(): Promise<string[] | undefined>;
  /** Where a download is to be had, without the token. */
  locate(path: string): Promise<string>;
}

export interface Credentials {
  token(): Promise<Token>;
  /** The token was rejected: find another next time, if there is a way. */
  forget(rejected: string): Promise<void>;
}

export interface ApiOptions {
  host: Host;
  network: Network;
  credentials: Credentials;
  pages: Pages;
  limitsOf(identity: string): RateLimits;
  /** For polling: the repository in whose turn it goes. */
  background: string | undefined;
  /** Throws if the caller has been cancelled or replaced, and so must send nothing more. */
  checkpoint(): void;
}

/** After a change of token GitHub may no longer know an ETag, and then answers in full, once. */
export type Pages = LRUCache<string, Page>;

interface Page {
  etag: string | undefined;
  schema: z.ZodType;
  value: unknown;
  next: string | undefined;
}

const CACHE_BYTES = 16 * 2 ** 20;

const graphqlBody = z.object({
  data: z.unknown().optional(),
  errors: z.array(z.object({ type: z.string().optional(), message: z.string() })).optional(),
});

export function createPages(): Pages {
  return new LRUCache<string, Page>({
    maxSize: CACHE_BYTES,
    sizeCalculation: (page, url) => 2 * (JSON.stringify(page.value).length + url.length) + 200,
  });
}

export function createApi({ host, network, credentials, pages, limitsOf, background, checkpoint }: ApiOptions): Api {
  const manner = {
    background: background !== undefined,
    queue: background ?? '',
    pacing: host.secondaryLimits,
    checkpoint,
  };

  async function call(request: Request, check?: (answer: Answer, token: Token) => void): Promise<Answer> {
    const cost = costOf(host, request);
    for (let renewed = false; ; renewed = true) {
      const token = await credentials.token();
      const limits = limitsOf(token.identity);
      const observe = (answer: Answer): void => limits.observe(cost.resource, answer);
      try {
        return await limits.admit({ ...cost, ...manner }, async () => {
          const answer = await send({ host, network, token, observe }, request);
          check?.(answer, token);
          return answer;
        });
      } catch (error) {
        if (renewed || !(error instanceof GitHubError) || error.status !== 401) throw error;
        // GitHub did nothing with a request that it did not authenticate, so even a write may go again.
        await credentials.forget(token.value);
      }
    }
  }

  async function read<T>(url: string, schema: z.ZodType<T>, growsAtEnd = false): Promise<Page & { value: T }> {
    const cached = pages.get(url);
    const known = cached?.schema === schema ? cached : undefined;
    const answer = await call({ method: 'GET', url, etag: known?.etag });
    const link = /<([^>]+)>;\s*rel="next"/.exec(String(answer.headers.link ?? ''))?.[1];
    const next = link && onHost(host, link);
    if (known && answer.status === 304) return { ...known, value: known.value as T, next: next ?? known.next };
    const page = { etag: answer.headers.etag?.toString(), schema, value: parse(schema, answer.data, url), next };
    const couldHideMore = growsAtEnd && !next && Array.isArray(answer.data) && answer.data.length > 0;
    if (page.etag && !couldHideMore) pages.set(url, page);
    return page;
  }

  /** A body that was cut off arrives as a success with nothing in it, so every answer is checked. */
  function parse<T>(schema: z.ZodType<T>, data: unknown, url: string): T {
    const result = schema.safeParse(data);
    if (result.success) return result.data;
    const where = `${url.replace(host.apiUrl, '')} at ${result.error.issues[0]?.path.join('.') || 'the top'}`;
    throw new GruError('passing', `${host.host} sent an answer that cannot be read (${where}). Try again shortly.`);
  }

  return {
    host,
    network,
    forgetToken: credentials.forget,
    token: async () => (await credentials.token()).value,
    get: async (path, schema) => (await read(host.apiUrl + path, schema)).value,
    async list<T>(path: string, schema: z.ZodType<T[]>, { growsAtEnd } = { growsAtEnd: true }) {
      const items: T[] = [];
      let url: string | undefined = `${host.apiUrl}${path}${path.includes('?') ? '&' : '?'}per_page=100`;
      while (url) {
        const page: Page & { value: T[] } = await read(url, schema, growsAtEnd);
        items.push(...page.value);
        url = page.next;
      }
      return items;
    },
    write: async (method, path, body, schema) =>
      parse(schema, (await call({ method, url: host.apiUrl + path, body })).data, path),
    async graphql(query, variables, schema) {
      const request: Request = { method: 'POST', url: host.graphqlUrl, body: { query, variables } };
      const answer = await call(request, (received, token) => {
        const { errors } = graphqlBody.safeParse(received.data).data ?? {};
        if (errors?.some(({ type }) => type?.startsWith('RATE_LIMIT'))) {
          throw rateLimited(received, describeCall(host, token, request), Date.now());
        }
      });
      const { data, errors = [] } = parse(graphqlBody, answer.data, '/graphql');
      const harmless = errors.every(({ type }) => type === 'NOT_FOUND' || type === 'FORBIDDEN');
      const [first] = errors;
      if (!first || (harmless && schema.safeParse(data).success)) return parse(schema, data, '/graphql');
      const passing = errors.some(
        ({ type, message }) => type === 'SERVICE_UNAVAILABLE' || /went wrong|time.?out/i.test(message),
      );
      const found = { status: first.type === 'NOT_FOUND' ? 404 : 422, detail: first.message };
      throw new GitHubError(
        passing ? 'passing' : 'refused',
        `${host.host} refused a GraphQL call: ${first.message}`,
        found,
      );
    },
    async scopes() {
      const listed = (await call({ method: 'GET', url: `${host.apiUrl}/user` })).headers['x-oauth-scopes'];
      return listed === undefined ? undefined : String(listed).split(/,\s*/);
    },
    async locate(path) {
      const answer = await call({ method: 'GET', url: host.apiUrl + path });
      return parse(z.url(), answer.headers.location, path);
    },
  };
}
