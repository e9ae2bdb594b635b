import { z } from 'zod';
import { tolerate } from '../http/errors.ts';
import type { RepoApi } from '../index.ts';

// The commit that a chore was last done at is a ref on GitHub, so that it holds for every Lab and outlives Temporal's memory.

const ref = z.object({ object: z.object({ sha: z.string() }) });

export async function readChoreMark(api: RepoApi, name: string): Promise<string | undefined> {
  return (await tolerate([404], api.get(`${api.root}/git/ref/gru/chores/${name}`, ref)))?.object.sha;
}

export async function markChore(api: RepoApi, name: string, sha: string): Promise<void> {
  if (await readChoreMark(api, name))
    await api.write('PATCH', `${api.root}/git/refs/gru/chores/${name}`, { sha, force: true }, ref);
  else await api.write('POST', `${api.root}/git/refs`, { ref: `refs/gru/chores/${name}`, sha }, ref);
}
