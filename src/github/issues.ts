import { z } from 'zod';
import { type Post, readSignature } from '../domain/comments/marker.ts';
import { defusePlain } from '../domain/defuse.ts';
import type { Label } from '../domain/labels.ts';
import { redact } from '../domain/redact.ts';
import { clip } from '../domain/text.ts';
import { tolerate } from './errors.ts';
import type { RepoApi } from './index.ts';
import { bodyOf } from './markdown.ts';

export const issueSchema = z
  .object({
    id: z.number(),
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
    id: rest.id,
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
const MAX_GAP = 2;

/** Undefined if it never existed or was deleted. */
export function readIssue(api: RepoApi, number: number): Promise<Issue | undefined> {
  return tolerate([404, 410], api.get(`${api.root}/issues/${number}`, issueSchema));
}

export async function closeIssue(api: RepoApi, number: number): Promise<void> {
  await api.write('PATCH', `${api.root}/issues/${number}`, { state: 'closed', state_reason: 'completed' }, issueSchema);
}

/** The issues of Gru's account whose key starts so, in any state, newest first. `since` spares reading older ones. */
export async function filedUnder(api: RepoApi, prefix: string, since?: number): Promise<(Issue & { key: string })[]> {
  const creator = await api.self();
  const query = new URLSearchParams({
    creator,
    state: 'all',
    ...(since && { since: new Date(since - 3_600_000).toISOString() }),
  });
  return keyed(await api.list(`${api.root}/issues?${query}`, issues), creator, prefix);
}

function keyed(found: Issue[], creator: string, prefix: string): (Issue & { key: string })[] {
  return found.flatMap((issue) => {
    const key = readSignature(issue.body)?.marker?.key;
    return issue.author === creator && key?.startsWith(prefix) ? { ...issue, key } : [];
  });
}

/** Lists lag, but an issue can be read by its number at once. Discussions and deleted issues leave gaps in the numbers. */
async function newestIssues(api: RepoApi): Promise<Issue[]> {
  const found = [...(await api.get(`${api.root}/issues?state=all&per_page=20`, issues))];
  for (let number = Math.max(0, ...found.map((issue) => issue.number)) + 1, gap = 0; gap < MAX_GAP; number++) {
    const issue = await readIssue(api, number);
    gap = issue ? 0 : gap + 1;
    if (issue) found.push(issue);
  }
  return found;
}

export async function fileIssueOnce(
  api: RepoApi,
  title: string,
  post: Post,
  { since, labels }: { since?: number; labels?: Label[] } = {},
): Promise<Issue> {
  const isIt = ({ key }: { key: string }): boolean => key === post.key;
  const filed =
    (await filedUnder(api, post.key, since)).find(isIt) ??
    keyed(await newestIssues(api), await api.self(), post.key).find(isIt);
  const fields = {
    title: clip(defusePlain(redact(title, api.secrets())), MAX_TITLE),
    body: bodyOf(api, post),
    labels: labels?.map((label) => api.labels[label]),
  };
  return filed ?? api.write('POST', `${api.root}/issues`, fields, issueSchema);
}

/** Where GitHub has no sub-issues, or has the link already, the text of each says the same. */
export async function addSubIssue(api: RepoApi, parent: number, { id }: Issue): Promise<void> {
  await tolerate(
    [403, 404, 410, 422],
    api.write('POST', `${api.root}/issues/${parent}/sub_issues`, { sub_issue_id: id }, z.unknown()),
  );
}
