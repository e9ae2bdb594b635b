import { Refusal } from '../core/errors.ts';
import { resolveRef } from '../core/repos.ts';
import type { ApiRequest } from '../http/api.ts';
import { Reply } from '../http/reply.ts';
import type { Repo, User } from '../model.ts';
import { seconds } from '../world.ts';

export type Call = ApiRequest & {
  user: User;
  /** Set on routes under `/repos/{owner}/{repo}`. */
  repo: Repo;
  params: Record<string, string>;
  /** Already checked against the route's schema. */
  body: ReturnType<typeof JSON.parse>;
};
/** Keyed by method and OpenAPI path; `~` stands for `/repos/{owner}/{repo}`. */
export type Routes = Record<string, (c: Call) => unknown>;

/** One page of a list, with GitHub's `Link` header. `wrap` puts it in an object that counts the whole. */
export async function page<T>(
  c: Call,
  items: T[],
  render: (item: T) => unknown,
  wrap?: string,
  extra = {},
): Promise<Reply> {
  const size = Math.min(Number(c.query.get('per_page')) || 30, 100, c.w.switches.pageSize);
  const number = Math.max(1, Number(c.query.get('page')) || 1);
  const last = Math.ceil(items.length / size);
  const cursors = c.path.endsWith('/issues');
  if (cursors && !c.query.has('after') && (number - 1) * size >= c.w.switches.deepPageLimit) {
    throw new Refusal(
      422,
      'Pagination with the page parameter is not supported for large datasets, please use cursor based pagination (after/before)',
    );
  }
  const link = (rel: string, target: number) => {
    const query = new URLSearchParams(c.query);
    query.set('page', String(target));
    if (cursors) query.set('after', Buffer.from(`cursor:${target}`).toString('base64url'));
    return `<${c.base}${c.path.replace(/^\/repos\/[^/]+\/[^/]+/, () => `/repositories/${c.repo.id}`)}?${query}>; rel="${rel}"`;
  };
  const links = [
    number > 1 && link('prev', number - 1),
    number < last && link('next', number + 1),
    number < last && !cursors && link('last', last),
    number > 1 && !cursors && link('first', 1),
  ].filter(Boolean);
  const shown = await Promise.all(items.slice((number - 1) * size, number * size).map((item) => render(item)));
  return new Reply(
    200,
    wrap ? { ...extra, total_count: items.length, [wrap]: shown } : shown,
    links.length > 0 ? { link: links.join(', ') } : {},
  );
}

/** Applies `since`, `sort` and `direction`. GitHub keeps times to the second, so ties are common. */
export function ordered<T extends { id: number; createdAt: number; updatedAt: number }>(
  c: Call,
  items: T[],
  defaultDirection: string,
): T[] {
  const since = seconds(Date.parse(c.query.get('since') ?? '') || 0);
  const key = c.query.get('sort')?.startsWith('updated') ? 'updatedAt' : 'createdAt';
  const sign = (c.query.get('direction') ?? defaultDirection) === 'asc' ? 1 : -1;
  return items
    .filter((item) => seconds(item.updatedAt) >= since)
    .sort((a, b) => sign * (seconds(a[key]) - seconds(b[key]) || a.id - b.id));
}

export const passes = (c: Call, name: string, ...values: unknown[]) =>
  !c.query.has(name) || values.map(String).includes(c.query.get(name) as string);
export const inState = (c: Call, state: string) => ['all', state].includes(c.query.get('state') ?? 'open');

export async function commitAt(c: Call, ref = c.params.ref ?? '', status = 422): Promise<string> {
  if (c.repo.refs.size === 0) throw new Refusal(409, 'Git Repository is empty.');
  const sha = await resolveRef(c.repo, ref);
  if (!sha) throw new Refusal(status, status === 404 ? 'Not Found' : `No commit found for SHA: ${ref}`);
  return sha;
}
