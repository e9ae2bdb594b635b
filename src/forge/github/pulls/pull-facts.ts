import { z } from 'zod';
import type { PullFacts } from '../../records.ts';
import { tolerate } from '../http/errors.ts';
import type { RepoApi } from '../index.ts';

const repo = z.object({ id: z.number(), full_name: z.string(), pushed_at: z.string().nullish() });
const side = z.object({ ref: z.string(), sha: z.string(), repo: repo.nullish() });
const facts = z
  .object({
    number: z.number(),
    title: z.string(),
    body: z.string().nullish(),
    state: z.string(),
    head: side,
    base: side,
    user: z.object({ login: z.string() }).nullable(),
    labels: z.array(z.object({ name: z.string() })),
    maintainer_can_modify: z.boolean().optional(),
    merged_at: z.string().nullish(),
    merge_commit_sha: z.string().nullish(),
    commits: z.number().optional(),
  })
  .transform(({ number, title, body, state, head, base, user, labels, ...rest }) => ({
    number,
    title,
    body: body ?? '',
    open: state === 'open',
    branch: head.ref,
    base: base.ref,
    head: head.sha,
    author: user?.login ?? 'ghost',
    labels: labels.map(({ name }) => name),
    isFork: head.repo?.id !== base.repo?.id,
    forkOwner: head.repo?.full_name.split('/')[0],
    /** The fork's name, if its owner lets maintainers push to the branch. Only a single pull request's answer says. */
    writableFork: rest.maintainer_can_modify ? head.repo?.full_name : undefined,
    /** The last push to any branch of the repository that the head is in, by GitHub's clock. */
    forkPushedAt: head.repo?.pushed_at ? Date.parse(head.repo.pushed_at) : Infinity,
    merge:
      rest.merged_at && rest.merge_commit_sha ? { sha: rest.merge_commit_sha, commits: rest.commits ?? 1 } : undefined,
  }));
const list = z.array(facts);

/** Undefined if no pull request has this number. */
export function readPullFacts(api: RepoApi, number: number): Promise<PullFacts | undefined> {
  return tolerate([404], api.request('GET /repos/{owner}/{repo}/pulls/{pull_number}', { pull_number: number }, facts));
}

export function openPulls(api: RepoApi): Promise<PullFacts[]> {
  // The newest comes first, so every page can be cached.
  return api.paginate('GET /repos/{owner}/{repo}/pulls', { state: 'open' }, list, { growsAtEnd: false });
}
