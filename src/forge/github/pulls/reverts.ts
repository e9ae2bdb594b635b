import { z } from 'zod';
import { isGreen, REVERT_PREFIX } from '../../../domain/pull/base-guard.ts';
import type { Pull } from '../../../domain/pull/snapshot.ts';
import type { RepoApi } from '../index.ts';
import { readPullFacts } from './pull-facts.ts';
import { pullsOfBranch } from './pulls.ts';

const commit = z.object({
  sha: z.string(),
  parents: z.array(z.object({ sha: z.string() })),
});
const pulls = z.array(z.object({ number: z.number() }));
const refs = z.array(z.object({ ref: z.string() }));

/**
 * The base branch's commit before the merge. A rebase merge adds at most as many commits as the pull request has: it
 * drops empty ones, and a merge queue uses its own merge method. So GitHub is asked which pull request each commit came
 * from.
 */
export async function commitBefore(api: RepoApi, pr: number, merge: { sha: string; commits: number }): Promise<string> {
  let at = merge.sha;
  for (let step = 1; ; step++) {
    const { parents } = await api.request(
      'GET /repos/{owner}/{repo}/git/commits/{commit_sha}',
      { commit_sha: at },
      commit,
    );
    at = parents[0]?.sha ?? at;
    if (step >= merge.commits || parents.length !== 1) return at;
    const sources = await api.paginate(
      'GET /repos/{owner}/{repo}/commits/{commit_sha}/pulls',
      { commit_sha: at },
      pulls,
    );
    if (!sources.some(({ number }) => number === pr)) return at;
  }
}

/**
 * The open revert pull request that holds back merges into this base. It is read from GitHub, so the hold applies to
 * every Lab, and ends without any Lab's action.
 */
export async function readHold(api: RepoApi, { number, base, baseChecks }: Pull): Promise<number | undefined> {
  if (isGreen(baseChecks)) return undefined;
  const branches = await api.request(
    'GET /repos/{owner}/{repo}/git/matching-refs/{ref}',
    { ref: `heads/${REVERT_PREFIX}` },
    refs,
  );
  for (const { ref } of branches) {
    const open = (await pullsOfBranch(api, ref.replace('refs/heads/', ''))).find((pull) => pull.open);
    if (open && open.number !== number && (await readPullFacts(api, open.number))?.base === base) return open.number;
  }
  return undefined;
}
