import { z } from 'zod';
import { tolerate } from '../http/errors.ts';
import type { RepoApi } from '../index.ts';

// The commit at which a chore last ran is stored as a ref on GitHub, so that every Lab sees it and it outlasts
// Temporal's retention period.

const ref = z.object({ object: z.object({ sha: z.string() }) });

export async function readChoreMark(api: RepoApi, name: string): Promise<string | undefined> {
  const found = await tolerate(
    [404],
    api.request('GET /repos/{owner}/{repo}/git/ref/{ref}', { ref: `gru/chores/${name}` }, ref),
  );
  return found?.object.sha;
}

export async function markChore(api: RepoApi, name: string, sha: string): Promise<void> {
  if (await readChoreMark(api, name))
    await api.request(
      'PATCH /repos/{owner}/{repo}/git/refs/{ref}',
      { ref: `gru/chores/${name}`, sha, force: true },
      ref,
    );
  else await api.request('POST /repos/{owner}/{repo}/git/refs', { ref: `refs/gru/chores/${name}`, sha }, ref);
}
