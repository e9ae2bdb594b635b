import { z } from 'zod';
import { isRefusal, tolerate } from '../http/errors.ts';
import type { RepoApi } from '../index.ts';
import { createMarkerCommit, readCommit } from './marker-commits.ts';

// The commit at which a chore last ran is stored as a ref on GitHub, so that every Lab sees it and it outlasts
// Temporal's retention period.

const ref = z.object({ object: z.object({ sha: z.string() }) });

const INDIRECT_MARK = /^Gru ran a chore at ([0-9a-f]{40,64})\s*$/;

export async function readChoreMark(api: RepoApi, name: string): Promise<string | undefined> {
  const sha = await readRef(api, name);
  return sha && (INDIRECT_MARK.exec((await readCommit(api, sha)).message)?.[1] ?? sha);
}

/**
 * Points the ref at the commit itself, which is what release 0.2.1 reads. If a workflow file has changed since that
 * commit, GitHub refuses this to a token without the Workflows permission. The ref then gets a commit that names it.
 */
export async function markChore(api: RepoApi, name: string, sha: string): Promise<void> {
  try {
    await writeRef(api, name, sha);
  } catch (error) {
    if (!isRefusal(error, [403, 404, 422])) throw error;
    await writeRef(api, name, await createMarkerCommit(api, `Gru ran a chore at ${sha}`));
  }
}

async function readRef(api: RepoApi, name: string): Promise<string | undefined> {
  const found = await tolerate(
    [404],
    api.request('GET /repos/{owner}/{repo}/git/ref/{ref}', { ref: `gru/chores/${name}` }, ref),
  );
  return found?.object.sha;
}

async function writeRef(api: RepoApi, name: string, sha: string): Promise<void> {
  if (await readRef(api, name))
    await api.request(
      'PATCH /repos/{owner}/{repo}/git/refs/{ref}',
      { ref: `gru/chores/${name}`, sha, force: true },
      ref,
    );
  else await api.request('POST /repos/{owner}/{repo}/git/refs', { ref: `refs/gru/chores/${name}`, sha }, ref);
}
