import { z } from 'zod';
import { GruError } from '../../../domain/core/errors.ts';
import { type ClaimNote, claimNote } from '../../../domain/issue/claims.ts';
import type { Claim } from '../../records.ts';
import { isRefusal, tolerate } from '../http/errors.ts';
import type { RepoApi } from '../index.ts';

// Claims are git refs outside refs/heads. GitHub creates a ref only once, and such refs start no CI and appear in no
// clone.

const ref = z.object({ ref: z.string(), object: z.object({ sha: z.string() }) });
const refs = z.array(ref);
const commit = z.object({ sha: z.string(), message: z.string(), tree: z.object({ sha: z.string() }) });
const tip = z.object({ sha: z.string(), commit: z.object({ tree: z.object({ sha: z.string() }) }) });
const branchTip = z.object({ commit: tip }).transform((branch) => branch.commit);

const DAY = 86_400_000;

export async function claimSha(api: RepoApi, issue: number): Promise<string | undefined> {
  const found = await tolerate(
    [404],
    api.request('GET /repos/{owner}/{repo}/git/ref/{ref}', { ref: nameOf(issue) }, ref),
  );
  return found?.object.sha;
}

export async function readClaim(api: RepoApi, issue: number): Promise<Claim | undefined> {
  const sha = await claimSha(api, issue);
  return sha ? { sha, note: await readNote(api, sha) } : undefined;
}

export async function listClaims(api: RepoApi): Promise<{ issue: number; sha: string }[]> {
  const found = await api.request('GET /repos/{owner}/{repo}/git/matching-refs/{ref}', { ref: 'gru/claims' }, refs);
  return found.flatMap(({ ref: name, object }) => {
    const issue = Number(/\/issue-(\d+)$/.exec(name)?.[1]);
    return issue ? { issue, sha: object.sha } : [];
  });
}

export function readNote(api: RepoApi, sha: string): Promise<ClaimNote | undefined> {
  return api.remember(`claim ${sha}`, DAY, async () => {
    const { message } = await api.request(
      'GET /repos/{owner}/{repo}/git/commits/{commit_sha}',
      { commit_sha: sha },
      commit,
    );
    try {
      return claimNote.parse(JSON.parse(message.slice(message.indexOf('{'))));
    } catch {
      return undefined;
    }
  });
}

/**
 * Takes the claim if it is unchanged since it was read: absent, or at the commit `over`. The new commit is a child of
 * the old one and the update must be a fast-forward, so if two Minions take over from the same owner, one is refused.
 */
export async function takeClaim(
  api: RepoApi,
  issue: number,
  base: string,
  note: ClaimNote,
  over?: string,
): Promise<string | undefined> {
  const { tree } = (await readTip(api, base)).commit;
  const message = `Minion ${note.id} claims issue ${issue}\n\n${JSON.stringify(note)}`;
  const { sha } = await api.request(
    'POST /repos/{owner}/{repo}/git/commits',
    { message, tree: tree.sha, parents: over ? [over] : [] },
    commit,
  );
  const write = over
    ? api.request('PATCH /repos/{owner}/{repo}/git/refs/{ref}', { ref: nameOf(issue), sha, force: false }, ref)
    : api.request('POST /repos/{owner}/{repo}/git/refs', { ref: `refs/${nameOf(issue)}`, sha }, ref);
  // GitHub does not promise that creating a ref is atomic, so read the ref back to see who holds the claim.
  const exists = await write.then(
    () => true,
    (error: unknown) => {
      if (!isRefusal(error, [404, 409, 422])) throw error;
      return /already exists/i.test(error.detail);
    },
  );
  const current = await claimSha(api, issue);
  if (exists && current !== sha && (current === undefined || current === over))
    throw new GruError('passing', `GitHub does not show the claim on #${issue} yet. Gru will look again.`);
  return current === sha ? sha : undefined;
}

export async function releaseClaim(api: RepoApi, issue: number, sha: string): Promise<void> {
  if ((await claimSha(api, issue)) === sha) await deleteRef(api, nameOf(issue));
}

/** When the latest heartbeat of a Temporal namespace expires, or 0 if it has none. */
export async function aliveUntil(api: RepoApi, namespaceId: string): Promise<number> {
  return Math.max(0, ...(await readHeartbeats(api, namespaceId)));
}

/**
 * Writes one heartbeat for all of a namespace's claims in the repository. The expiry time is in the ref's name, so no
 * commit is needed.
 */
export async function sendHeartbeat(api: RepoApi, namespaceId: string, base: string, until: number): Promise<void> {
  const earlier = await readHeartbeats(api, namespaceId);
  const fields = { ref: `refs/gru/alive/${namespaceId}/${until}`, sha: (await readTip(api, base)).sha };
  await tolerate([422], api.request('POST /repos/{owner}/{repo}/git/refs', fields, ref));
  for (const old of earlier.filter((time) => time < until)) await deleteRef(api, `gru/alive/${namespaceId}/${old}`);
}

async function readHeartbeats(api: RepoApi, namespaceId: string): Promise<number[]> {
  const found = await api.request(
    'GET /repos/{owner}/{repo}/git/matching-refs/{ref}',
    { ref: `gru/alive/${namespaceId}` },
    refs,
  );
  return found.map(({ ref: name }) => Number(name.slice(name.lastIndexOf('/') + 1))).filter(Number.isFinite);
}

function readTip(api: RepoApi, branch: string): Promise<z.infer<typeof tip>> {
  return api.remember(`tip ${branch}`, 600_000, () =>
    api.request('GET /repos/{owner}/{repo}/branches/{branch}', { branch }, branchTip),
  );
}

async function deleteRef(api: RepoApi, name: string): Promise<void> {
  await tolerate([404, 422], api.request('DELETE /repos/{owner}/{repo}/git/refs/{ref}', { ref: name }, z.unknown()));
}

function nameOf(issue: number): string {
  return `gru/claims/issue-${issue}`;
}
