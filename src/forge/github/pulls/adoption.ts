import { z } from 'zod';
import { tolerate } from '../http/errors.ts';
import type { RepoApi } from '../index.ts';
import { type Issue, issueSchema } from '../issues/issues.ts';

const issues = z.array(issueSchema);
const commits = z.array(z.object({ sha: z.string(), author: z.object({ login: z.string().optional() }).nullable() }));

/** Whether every commit up to `head` is that author's. */
export async function isAllBy(
  api: RepoApi,
  { number, head }: { number: number; head: string },
  author: string,
): Promise<boolean> {
  const all = await api.paginate(
    'GET /repos/{owner}/{repo}/pulls/{pull_number}/commits',
    { pull_number: number },
    commits,
  );
  return all.some(({ sha }) => sha === head) && all.every((commit) => commit.author?.login === author);
}

/** The open pull requests with the label for adoption or auto-merge, or by those authors. Every read is conditional. */
export async function listAdoptable(api: RepoApi, authors: string[]): Promise<Issue[]> {
  const filters = [
    { labels: api.labels.adopt },
    { labels: api.labels.autoMerge },
    ...authors.map((creator) => ({ creator: creator.trim() })),
  ];
  const listed = new Map<number, Issue>();
  for (const filter of filters) {
    const query = { ...filter, state: 'open', sort: 'updated', direction: 'desc' } as const;
    const found = await tolerate(
      [422],
      api.paginate('GET /repos/{owner}/{repo}/issues', query, issues, { growsAtEnd: false }),
    );
    for (const item of found ?? []) if (item.isPull) listed.set(item.number, item);
  }
  return [...listed.values()];
}
