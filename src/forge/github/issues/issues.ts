import { z } from 'zod';
import type { Label } from '../../../domain/issue/labels.ts';
import { tolerate } from '../http/errors.ts';
import type { RepoApi } from '../index.ts';

export const issueSchema = z
  .object({
    id: z.number(),
    number: z.number(),
    title: z.string(),
    body: z.string().nullish(),
    state: z.string(),
    user: z.object({ login: z.string() }).nullable(),
    labels: z.array(z.union([z.string(), z.object({ name: z.string() })])),
    assignees: z.array(z.object({ login: z.string() })).nullish(),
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
    ...(rest.assignees?.length ? { assignees: rest.assignees.map(({ login }) => login) } : {}),
    createdAt: Date.parse(rest.created_at),
    updatedAt: rest.updated_at,
    /** False where GitHub says that it has no dependencies, which saves asking for them. */
    mayBeBlocked: pull_request === undefined && rest.issue_dependencies_summary?.total_blocked_by !== 0,
    isPull: pull_request !== undefined,
    /** `owner/name`. Differs from the repository that was asked if the issue was transferred. */
    home: repository_url.split('/').slice(-2).join('/'),
  }));

const issues = z.array(issueSchema);

export type Issue = z.infer<typeof issueSchema>;

/** Undefined if the issue never existed or was deleted. */
export function readIssue(api: RepoApi, number: number): Promise<Issue | undefined> {
  return tolerate(
    [404, 410],
    api.request('GET /repos/{owner}/{repo}/issues/{issue_number}', { issue_number: number }, issueSchema),
  );
}

/** Open issues and pull requests. */
export function listLabelled(api: RepoApi, label: Label): Promise<Issue[]> {
  return api.paginate('GET /repos/{owner}/{repo}/issues', { labels: api.labels[label], state: 'open' }, issues);
}

export async function closeIssue(api: RepoApi, number: number): Promise<void> {
  await api.request(
    'PATCH /repos/{owner}/{repo}/issues/{issue_number}',
    { issue_number: number, state: 'closed', state_reason: 'completed' },
    issueSchema,
  );
}
