import { z } from 'zod';
import type { RepoApi } from '../index.ts';
import { readRepository } from '../repo/repository.ts';

const pulls = z.array(
  z.object({ state: z.string(), merged_at: z.string().nullable(), head: z.object({ sha: z.string() }) }),
);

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
