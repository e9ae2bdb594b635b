import { z } from 'zod';
import { type Post, readSignature } from '../domain/comments/marker.ts';
import { defusePlain } from '../domain/defuse.ts';
import { redact } from '../domain/redact.ts';
import { clip } from '../domain/text.ts';
import { tolerate } from './errors.ts';
import type { RepoApi } from './index.ts';
import { bodyOf } from './markdown.ts';

export const issueSchema = z
  .object({
    number: z.number(),
    title: z.string(),
    body: z.string().nullish(),
    state: z.string(),
    user: z.object({ login: z.string() }).nullable(),
    labels: z.array(z.union([z.string(), z.object({ name: z.string() })])),
    pull_request: z.object({}).optional(),
    repository_url: z.string(),
    created_at: z.string(),
    updated_at: z.string(),
    issue_dependencies_summary: z.object({ total_blocked_by: z.number() }).nullish(),
  })
  .transform(({ number, title, body, state, user, labels, pull_request, repository_url, ...rest }) => ({
    number,
    title,
    body: body ?? '',
    open: state === 'open',
    author: user?.login,
    labels: labels.map((label) => (typeof label === 'string' ? label : label.name)),
    createdAt: Date.parse(rest.created_at),
    updatedAt: rest.updated_at,
    /** False where GitHub says that it has no dependencies, which saves asking for them. */
    mayBeBlocked: pull_request === undefined && rest.issue_dependencies_summary?.total_blocked_by !== 0,
    isPull: pull_request !== undefined,
    /** `owner/name`. Differs from the repository that was asked if the issue was transferred. */
    home: repository_url.split('/').slice(-2).join('/'),
  }));

export type Issue = z.infer<typeof issueSchema>;

const issues = z.array(issueSchema);
const MAX_TITLE = 256;

/** Undefined if it never existed or was deleted. */
export function readIssue(api: RepoApi, number: number): Promise<Issue | undefined> {
  return tolerate([404, 410], api.get(`${api.root}/issues/${number}`, issueSchema));
}

export async function closeIssue(api: RepoApi, number: number): Promise<void> {
  await api.write('PATCH', `${api.root}/issues/${number}`, { state: 'closed', state_reason: 'completed' }, issueSchema);
}

/** `since` bounds the search for an earlier try; no try is older than the Minion that makes it. */
export async function fileIssueOnce(api: RepoApi, title: string, post: Post, since: number): Promise<number> {
  const creator = await api.self();
  const query = new URLSearchParams({ creator, state: 'all', since: new Date(since - 3_600_000).toISOString() });
  const own = await api.list(`${api.root}/issues?${query}`, issues);
  const filed = own.find(({ author, body }) => author === creator && readSignature(body)?.marker?.key === post.key);
  if (filed) return filed.number;
  const fields = { title: clip(defusePlain(redact(title, api.secrets())), MAX_TITLE), body: bodyOf(api, post) };
  return (await api.write('POST', `${api.root}/issues`, fields, issueSchema)).number;
}
