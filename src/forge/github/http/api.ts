import { LRUCache } from 'lru-cache';
import { z } from 'zod';
import { GruError } from '../../../domain/core/errors.ts';
import type { Host, Repo } from '../../../domain/core/repo.ts';
import type { Network } from '../../../net/network.ts';
import type { Token } from '../auth/token.ts';
import { type Answer, GitHubError, rateLimited } from './errors.ts';
import { hasNextPage, readAllPages } from './pagination.ts';
import type { RateLimits } from './rate-limits.ts';
import { expandRoute, type ListRoute, type Route, type RouteParameters } from './routes.ts';
import { costOf, describeCall, type Method, onHost, type Request, send } from './transport.ts';

/** One host's API under one identity. */
export interface Api {
  host: Host;
  network: Network;
  token(): Promise<string>;
  /** For a token that git was refused with. */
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
  /** Fields that the token may not read, and nodes that are gone, come as null; `schema` says where that will do. */
  graphql<T>(query: string, variables: object, schema: z.ZodType<T>): Promise<T>;
  /** The scopes of a classic token; undefined for any other kind. */
  scopes(): Promise<string[] | undefined>;
  /** Where a download is to be had, without the token. */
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
  /** The token was rejected: find another next time, if there is a way. */
  forget(rejected: string): Promise<void>;
}

export interface ApiOptions {
  host: Host;
  network: Network;
  credentials: Credentials;
  /** The default for a route's `{owner}` and `{repo}`. */
  repo: Repo | undefined;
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
  link: string | undefined;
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

export function createApi(options: ApiOptions): Api {
  const { host, network, credentials, repo, pages, limitsOf, background, checkpoint } = options;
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
    const link = answer.headers.link?.toString();
    if (known && answer.status === 304)
      return { ...known, value: known.value as T, link: hasNextPage(link) ? link : known.link };
    const page = { etag: answer.headers.etag?.toString(), schema, value: parse(schema, answer.data, url), link };
    const couldHideMore = growsAtEnd && !hasNextPage(link) && Array.isArray(answer.data) && answer.data.length > 0;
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
    async locate(route, parameters) {
      const { path } = expandRoute(route, parameters, repo);
      const answer = await call({ method: 'GET', url: host.apiUrl + path });
      return parse(z.url(), answer.headers.location, path);
    },
  };
}
