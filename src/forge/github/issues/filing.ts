import { z } from 'zod';
import type { Label } from '../../../domain/issue/labels.ts';
import { type Post, readSignature } from '../../../domain/posts/marker.ts';
import { redact } from '../../../domain/secrets/redact.ts';
import { clip } from '../../../domain/text/format.ts';
import { sanitizeIssueTitle } from '../../../domain/text/sanitize.ts';
import { bodyOf } from '../../common/markdown.ts';
import { tolerate } from '../http/errors.ts';
import type { RepoApi } from '../index.ts';
import { type Issue, issueSchema, readIssue } from './issues.ts';

const issues = z.array(issueSchema);
const MAX_TITLE = 256;
const MAX_GAP = 2;

/**
 * The issues filed by Gru's account whose key starts with `prefix`, in any state, newest first. `since` avoids reading
 * older ones.
 */
export async function filedUnder(api: RepoApi, prefix: string, since?: number): Promise<(Issue & { key: string })[]> {
  const creator = await api.self();
  const query = {
    creator,
    state: 'all',
    since: since ? new Date(since - 3_600_000).toISOString() : undefined,
  } as const;
  return withKeyPrefix(await api.paginate('GET /repos/{owner}/{repo}/issues', query, issues), creator, prefix);
}

function withKeyPrefix(found: Issue[], creator: string, prefix: string): (Issue & { key: string })[] {
  return found.flatMap((issue) => {
    const key = readSignature(issue.body)?.marker?.key;
    return issue.author === creator && key?.startsWith(prefix) ? { ...issue, key } : [];
  });
}

/**
 * Lists lag behind, but a new issue can be read by its number at once, so this also tries the next numbers. Discussions
 * and deleted issues leave gaps in the numbers.
 */
async function newestIssues(api: RepoApi): Promise<Issue[]> {
  const found = [...(await api.request('GET /repos/{owner}/{repo}/issues', { state: 'all', per_page: 20 }, issues))];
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
  const hasSameKey = ({ key }: { key: string }): boolean => key === post.key;
  const filed =
    (await filedUnder(api, post.key, since)).find(hasSameKey) ??
    withKeyPrefix(await newestIssues(api), await api.self(), post.key).find(hasSameKey);
  const fields = {
    title: clip(sanitizeIssueTitle(redact(title, api.secrets()), api.repo.owner), MAX_TITLE),
    body: bodyOf(api, post),
    labels: labels?.map((label) => api.labels[label]),
  };
  return filed ?? api.request('POST /repos/{owner}/{repo}/issues', fields, issueSchema);
}

/**
 * A refusal is ignored: the host may have no sub-issues, or the link may exist already. The text of the issues states
 * the link too.
 */
export async function addSubIssue(api: RepoApi, parent: number, { id }: Issue): Promise<void> {
  await tolerate(
    [403, 404, 410, 422],
    api.request(
      'POST /repos/{owner}/{repo}/issues/{issue_number}/sub_issues',
      { issue_number: parent, sub_issue_id: id },
      z.unknown(),
    ),
  );
}
