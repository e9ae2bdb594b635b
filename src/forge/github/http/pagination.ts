import { composePaginateRest } from '@octokit/plugin-paginate-rest';
import { octokit } from './transport.ts';

export interface ListPage<T> {
  value: T[];
  /** The response's `Link` header. */
  link: string | undefined;
}

/** Octokit follows the links, and `readPage` makes each request, so that every page is paced, cached and validated. */
export async function readAllPages<T>(firstUrl: string, readPage: (url: string) => Promise<ListPage<T>>): Promise<T[]> {
  let failure: { error: unknown } | undefined;
  async function hook(_: unknown, { url }: { url: string }): Promise<object> {
    try {
      const { value, link } = await readPage(url);
      return { data: value, headers: { link } };
    } catch (error) {
      failure = { error };
      throw error;
    }
  }
  const request = octokit.request.defaults({ url: firstUrl, request: { hook } });
  const items: unknown[] = await composePaginateRest(octokit, request);
  // The plugin treats a 409 as the end of the list. An incomplete list must not pass for a complete one.
  if (failure) throw failure.error;
  return items as T[];
}

export function hasNextPage(link: string | undefined): boolean {
  return link?.includes('rel="next"') ?? false;
}
