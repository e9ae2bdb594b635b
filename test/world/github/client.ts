/** A small client for tests. Errors carry `status` and `body`. */
export function createClient(api: string, token: string) {
  const raw = (method: string, path: string, body?: unknown, headers: Record<string, string> = {}) =>
    fetch(path.startsWith('http') ? path : `${api}/${path.replace(/^\//, '')}`, {
      method,
      headers: { authorization: `token ${token}`, ...headers },
      body: body === undefined ? undefined : JSON.stringify(body),
    });
  async function read(response: Response, what: string) {
    const text = await response.text();
    const body = response.headers.get('content-type')?.includes('json') ? JSON.parse(text) : text || undefined;
    if (response.status >= 400)
      throw Object.assign(new Error(`${what} answered ${response.status}: ${text}`), { status: response.status, body });
    return body;
  }
  const verb = (method: string) => async (path: string, body?: unknown) =>
    read(await raw(method, path, body), `${method} ${path}`);
  return {
    token,
    raw,
    get: verb('GET'),
    post: verb('POST'),
    patch: verb('PATCH'),
    put: verb('PUT'),
    delete: verb('DELETE'),
    /** Every page, also of lists that come wrapped, such as `check_runs`. */
    async list(path: string) {
      const items = [];
      for (let next: string | undefined = path; next; ) {
        const response = await raw('GET', next);
        const body = await read(response, `GET ${next}`);
        items.push(...(Array.isArray(body) ? body : (Object.values(body).find(Array.isArray) ?? [])));
        next = /<([^>]+)>; rel="next"/.exec(response.headers.get('link') ?? '')?.[1];
      }
      return items;
    },
    /** Resolves to `data`, and throws if there are any errors. */
    async graphql(query: string, variables: Record<string, unknown> = {}) {
      const { data, errors } = await verb('POST')(api.replace(/v3$/, 'graphql'), { query, variables });
      if (errors)
        throw Object.assign(new Error(`GraphQL: ${errors.map((error: Error) => error.message).join('; ')}`), {
          errors,
          data,
        });
      return data;
    },
  };
}
