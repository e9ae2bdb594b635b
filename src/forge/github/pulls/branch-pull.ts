import { z } from 'zod';
import type { PullRequest } from '../../records.ts';
import { ACTOR, actor, loginOf } from '../auth/permissions.ts';
import type { RepoApi } from '../index.ts';
import { readRepository } from '../repo/repository.ts';

const pulls = z.array(
  z.object({ state: z.string(), merged_at: z.string().nullable(), head: z.object({ sha: z.string() }) }),
);

const NEWEST = `query($owner: String!, $name: String!, $branch: String!) { repository(owner: $owner, name: $name) {
  pullRequests(headRefName: $branch, first: 100, orderBy: {field: CREATED_AT, direction: DESC}) {
    nodes { number id state isDraft title body isCrossRepository author { ${ACTOR} } } } } }`;
const node = z.object({
  number: z.number(),
  id: z.string(),
  state: z.string(),
  isDraft: z.boolean(),
  title: z.string(),
  body: z.string(),
  isCrossRepository: z.boolean(),
  author: actor,
});
const newest = z.object({ repository: z.object({ pullRequests: z.object({ nodes: z.array(node) }) }) });

/** The branch's newest pull requests in all states. The REST list would need the owner's current name first. */
export async function newestPullsOf(api: RepoApi, branch: string): Promise<PullRequest[]> {
  const { repository } = await api.graphql(NEWEST, { owner: api.repo.owner, name: api.repo.name, branch }, newest);
  return repository.pullRequests.nodes
    .filter(({ isCrossRepository }) => !isCrossRepository)
    .map(({ number, id, state, isDraft, title, body, author }) => {
      return { number, id, open: state === 'OPEN', draft: isDraft, title, body, author: loginOf(author) };
    });
}

/** The state of a branch's open pull request, or else of its newest one. */
export async function latestPullOf(
  api: RepoApi,
  branch: string,
): Promise<{ state: 'open' | 'merged' | 'closed'; head: string } | undefined> {
  const head = `${(await readRepository(api)).repo.owner}:${branch}`;
  const all = await api.paginate('GET /repos/{owner}/{repo}/pulls', { head, state: 'all' }, pulls);
  const pull = all.find(({ state }) => state === 'open') ?? all[0];
  return pull && { state: pull.state === 'open' ? 'open' : pull.merged_at ? 'merged' : 'closed', head: pull.head.sha };
}
