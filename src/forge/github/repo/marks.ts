import { z } from 'zod';
import { digest } from '../../../domain/core/digest.ts';
import { isRefusal } from '../http/errors.ts';
import type { RepoApi } from '../index.ts';
import { createMarkerCommit, readCommit } from './marker-commits.ts';

// The commit at which a chore last ran, and Gru's last merge into a branch, are stored as refs on GitHub, so that every
// Lab sees them and they outlast Temporal's retention period.

const ref = z.object({ ref: z.string(), object: z.object({ sha: z.string() }) });
const refs = z.array(ref);

const DAY = 86_400_000;
const INDIRECT_MARK = /^Gru (?:ran a chore at|merged) ([0-9a-f]{40,64})\s*$/;

export function readChoreMark(api: RepoApi, name: string): Promise<string | undefined> {
  return readMark(api, `gru/chores/${name}`);
}

export function markChore(api: RepoApi, name: string, sha: string): Promise<void> {
  return writeMark(api, `gru/chores/${name}`, sha, `Gru ran a chore at ${sha}`);
}

export function readLastMerge(api: RepoApi, base: string): Promise<string | undefined> {
  return readMark(api, mergeMarkOf(base));
}

export function markMerge(api: RepoApi, base: string, sha: string): Promise<void> {
  return writeMark(api, mergeMarkOf(base), sha, `Gru merged ${sha}`);
}

/**
 * Git cannot have both `release` and `release/1`, and a mark outlasts its branch. So the name gets no slashes, and a
 * digest keeps it apart from the mark of `release-1`.
 */
function mergeMarkOf(base: string): string {
  return `gru/merged/${base.includes('/') ? `${base.replaceAll('/', '-')}-${digest(base)}` : base}`;
}

async function readMark(api: RepoApi, name: string): Promise<string | undefined> {
  const sha = await readRef(api, name);
  return (
    sha &&
    api.remember(
      `marked by ${sha}`,
      DAY,
      async () => INDIRECT_MARK.exec((await readCommit(api, sha)).message)?.[1] ?? sha,
    )
  );
}

/**
 * Points the ref at the commit itself, which is what release 0.2.1 reads. If a workflow file has changed since that
 * commit, GitHub refuses this to a token without the Workflows permission. The ref then gets a commit that names it.
 */
async function writeMark(api: RepoApi, name: string, sha: string, message: string): Promise<void> {
  try {
    await writeRef(api, name, sha);
    // This saves `readMark` from reading the commit.
    await api.remember(`marked by ${sha}`, DAY, async () => sha);
  } catch (error) {
    if (!isRefusal(error, [403, 404, 422])) throw error;
    await writeRef(api, name, await createMarkerCommit(api, message));
  }
}

/** Uses a list, because every 404 costs quota and an unchanged list does not. */
async function readRef(api: RepoApi, name: string): Promise<string | undefined> {
  const found = await api.request('GET /repos/{owner}/{repo}/git/matching-refs/{ref}', { ref: name }, refs);
  return found.find((each) => each.ref === `refs/${name}`)?.object.sha;
}

async function writeRef(api: RepoApi, name: string, sha: string): Promise<void> {
  if (await readRef(api, name))
    await api.request('PATCH /repos/{owner}/{repo}/git/refs/{ref}', { ref: name, sha, force: true }, ref);
  else await api.request('POST /repos/{owner}/{repo}/git/refs', { ref: `refs/${name}`, sha }, ref);
}
