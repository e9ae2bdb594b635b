import { LRUCache } from 'lru-cache';
import { z } from 'zod';
import { GruError } from '../../../domain/core/errors.ts';
import type { Host, Repo } from '../../../domain/core/repo.ts';
import type { Network } from '../../../net/network.ts';
import type { Token } from '../auth/token.ts';
import { type ApiResponse, GitHubError, graphqlBody, isGraphqlRateLimit, rateLimited } from './errors.ts';
import { type NewPulls, retryWhileNew } from './new-pulls.ts';
import { hasNextPage, readAllPages } from './pagination.ts';
import type { RateLimits } from './rate-limits.ts';
import { expandRoute, type ListRoute, type Route, type RouteParameters } from './routes.ts';
import { costOf, describeCall, type Method, onHost, type Request, send } from './transport.ts';

/** A client for one host's API, authenticated as one identity. */
export interface Api {
  host: Host;
  network: Network;
  token(): Promise<string>;
  /** Discards a token that GitHub rejected in a git command. */
  forgetToken(rejected: string): Promise<void>;
  /**
   * Sends one request and validates the response. A GET is conditional, so repeating it costs no quota while the
   * response stays the same. The cache compares schemas by identity: pass the same `schema` object each time.
   */
  request<R extends Route, T>(route: R, parameters: RouteParameters<R>, schema: z.ZodType<T>): Promise<T>;
  /** Reads every page, each with a conditional request. `page` extracts the items from one page. */
  paginate<R extends ListRoute, T>(
    route: R,
    parameters: RouteParameters<R>,
    page: z.ZodType<T[]>,
    options?: ListOptions,
  ): Promise<T[]>;
  /** `get`, `list` and `write` are the untyped forms of `request` and `paginate`. Paths start at the API's root. */
  get<T>(path: string, schema: z.ZodType<T>): Promise<T>;
  list<T>(path: string, page: z.ZodType<T[]>, options?: ListOptions): Promise<T[]>;
  write<T>(method: Exclude<Method, 'GET'>, path: string, body: object | undefined, schema: z.ZodType<T>): Promise<T>;
  /** Nodes that are deleted, and fields that the token may not read, are null. `schema` says where null is allowed. */
  graphql<T>(query: string, variables: object, schema: z.ZodType<T>): Promise<T>;
  /** The scopes of a classic token; undefined for any other kind. */
  scopes(): Promise<string[] | undefined>;
  /** Returns the URL that a download redirects to. That URL needs no token. */
  locate<R extends Route>(route: R, parameters: RouteParameters<R>): Promise<string>;
}

export interface ListOptions {
  /**
   * Whether new items are added at the end of the list, which is the default. A full last page keeps its ETag when
   * a page is added after it, so the last page of such a list is not cached, unless its body includes a total.
   */
  growsAtEnd: boolean;
}

export interface Credentials {
  token(): Promise<Token>;
  /** Discards a rejected token, so that the next call looks for a new one. */
  forget(rejected: string): Promise<void>;
}

export interface ApiOptions {
  host: Host;
  network: Network;
  credentials: Credentials;
  /** The default for a route's `{owner}` and `{repo}`. */
  repo: Repo | undefined;
  pages: Pages;
  newPulls: NewPulls;
  limitsOf(identity: string): RateLimits;
  /** Set for polling requests: the key of the repository whose queue they wait in. */
  background: string | undefined;
  /** Throws if the caller was cancelled or replaced, and so must send no more requests. */
  throwIfCancelled(): void;
}

/** The ETag cache, by URL. After a token change GitHub may not recognise an ETag, which costs one full response. */
export type Pages = LRUCache<string, Page>;

interface Page {
  etag: string | undefined;
  schema: z.ZodType;
  value: unknown;
  link: string | undefined;
}

const CACHE_BYTES = 16 * 2 ** 20;

export function createPages(): Pages {
  return new LRUCache<string, Page>({
    maxSize: CACHE_BYTES,
    sizeCalculation: (page, url) => 2 * (JSON.stringify(page.value).length + url.length) + 200,
  });
}

export function createApi(options: ApiOptions): Api {
  const { host, network, credentials, repo, pages, limitsOf, background, throwIfCancelled } = options;
  const scheduling = {
    background: background !== undefined,
    queue: background ?? '',
    pacing: host.secondaryLimits,
    throwIfCancelled,
  };

  function call(request: Request): Promise<ApiResponse> {
    return retryWhileNew(options, request, () => sendWithToken(request));
  }

  async function sendWithToken(request: Request): Promise<ApiResponse> {
    const cost = costOf(host, request);
    for (let isRetry = false; ; isRetry = true) {
      const token = await credentials.token();
      const limits = limitsOf(token.identity);
      const observe = (response: ApiResponse): void => limits.observe(cost.resource, response);
      try {
        return await limits.admit({ ...cost, ...scheduling }, async () => {
          const response = await send({ host, network, token, observe }, request);
          if (cost.resource === 'graphql' && isGraphqlRateLimit(response)) {
            throw rateLimited(response, describeCall(host, token, request), Date.now());
          }
          return response;
        });
      } catch (error) {
        if (isRetry || !(error instanceof GitHubError) || error.status !== 401) throw error;
        // GitHub does not act on a request that fails authentication, so even a write is safe to retry.
        await credentials.forget(token.value);
      }
    }
  }

  async function read<T>(url: string, schema: z.ZodType<T>, growsAtEnd = false): Promise<Page & { value: T }> {
    const entry = pages.get(url);
    const cached = entry?.schema === schema ? entry : undefined;
    const response = await call({ method: 'GET', url, etag: cached?.etag });
    const link = response.headers.link?.toString();
    if (cached && response.status === 304)
      return { ...cached, value: cached.value as T, link: hasNextPage(link) ? link : cached.link };
    const page = { etag: response.headers.etag?.toString(), schema, value: parse(schema, response.data, url), link };
    const couldHideMore = growsAtEnd && !hasNextPage(link) && Array.isArray(response.data) && response.data.length > 0;
    if (page.etag && !couldHideMore) pages.set(url, page);
    return page;
  }

  /** Every response is validated, because a truncated body can arrive with a success status. */
  function parse<T>(schema: z.ZodType<T>, data: unknown, url: string): T {
    const result = schema.safeParse(data);
    if (result.success) return result.data;
    const where = `${url.replace(host.apiUrl, '')} at ${result.error.issues[0]?.path.join('.') || 'the top'}`;
    throw new GruError('passing', `${host.host} sent an answer that cannot be read (${where}). Try again shortly.`);
  }

  async function get<T>(path: string, schema: z.ZodType<T>): Promise<T> {
    return (await read(host.apiUrl + path, schema)).value;
  }

  function list<T>(path: string, schema: z.ZodType<T[]>, { growsAtEnd } = { growsAtEnd: true }): Promise<T[]> {
    const first = `${host.apiUrl}${path}${path.includes('?') ? '&' : '?'}per_page=100`;
    return readAllPages(first, (url) => read(url === first ? url : onHost(host, url), schema, growsAtEnd));
  }

  async function write<T>(method: Method, path: string, body: object | undefined, schema: z.ZodType<T>): Promise<T> {
    return parse(schema, (await call({ method, url: host.apiUrl + path, body })).data, path);
  }

  return {
    host,
    network,
    forgetToken: credentials.forget,
    token: async () => (await credentials.token()).value,
    get,
    list,
    write,
    async request(route, parameters, schema) {
      const { method, path, body } = expandRoute(route, parameters, repo);
      return method === 'GET' ? get(path, schema) : write(method, path, body, schema);
    },
    paginate: async (route, parameters, page, listOptions) =>
      list(expandRoute(route, parameters, repo).path, page, listOptions),
    async graphql(query, variables, schema) {
      const response = await call({ method: 'POST', url: host.graphqlUrl, body: { query, variables } });
      const { data, errors = [] } = parse(graphqlBody, response.data, '/graphql');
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
    async locate(route, parameters) {
      const { path } = expandRoute(route, parameters, repo);
      const response = await call({ method: 'GET', url: host.apiUrl + path });
      return parse(z.url(), response.headers.location, path);
    },
  };
}
