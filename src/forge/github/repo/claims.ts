import { z } from 'zod';
import { GruError } from '../../../domain/core/errors.ts';
import { type ClaimNote, claimNote } from '../../../domain/issue/claims.ts';
import type { Claim } from '../../records.ts';
import { GitHubError, isRefusal, tolerate } from '../http/errors.ts';
import type { RepoApi } from '../index.ts';
import { createMarkerCommit, readCommit } from './marker-commits.ts';

// Claims are git refs outside refs/heads. GitHub creates a ref only once, and such refs start no CI and appear in no
// clone.

const ref = z.object({ ref: z.string(), object: z.object({ sha: z.string() }) });
const refs = z.array(ref);

const REFUSED = [403, 404, 409, 422];
const HOUR = 3_600_000;
/** What GitHub says when another commit was there first. */
const LOST_RACE = /already exists|not a fast.forward/i;

export async function claimSha(api: RepoApi, issue: number): Promise<string | undefined> {
  const found = await tolerate(
    [404],
    api.request('GET /repos/{owner}/{repo}/git/ref/{ref}', { ref: nameOf(issue) }, ref),
  );
  return found?.object.sha;
}

export async function readClaim(api: RepoApi, issue: number): Promise<Claim | undefined> {
  // Most issues have no claim. A 404 always costs quota, and an unchanged list does not.
  const sha = (await listClaims(api)).find((claim) => claim.issue === issue)?.sha;
  return sha ? { sha, note: await readNote(api, sha) } : undefined;
}

export async function listClaims(api: RepoApi): Promise<{ issue: number; sha: string }[]> {
  const found = await api.request('GET /repos/{owner}/{repo}/git/matching-refs/{ref}', { ref: 'gru/claims' }, refs);
  return found.flatMap(({ ref: name, object }) => {
    const issue = Number(/\/issue-(\d+)$/.exec(name)?.[1]);
    return issue ? { issue, sha: object.sha } : [];
  });
}

export async function readNote(api: RepoApi, sha: string): Promise<ClaimNote | undefined> {
  const { message } = await readCommit(api, sha);
  try {
    return claimNote.parse(JSON.parse(message.slice(message.indexOf('{'))));
  } catch {
    return undefined;
  }
}

/**
 * Takes the claim if it is unchanged since it was read: absent, or at the commit `over`. The new commit is a child of
 * the old one and the update must be a fast-forward, so if two Minions take over from the same owner, one is refused.
 * Returns undefined only if the claim has changed. Any other refusal is thrown with its cause.
 */
export async function takeClaim(
  api: RepoApi,
  issue: number,
  note: ClaimNote,
  over?: string,
): Promise<string | undefined> {
  const message = `Minion ${note.id} claims issue ${issue}\n\n${JSON.stringify(note)}`;
  const sha = await createMarkerCommit(api, message, over).catch((error: unknown) => {
    throw isRefusal(error, REFUSED) ? refusedClaim(api, issue, error) : error;
  });
  const write = over
    ? api.request('PATCH /repos/{owner}/{repo}/git/refs/{ref}', { ref: nameOf(issue), sha, force: false }, ref)
    : api.request('POST /repos/{owner}/{repo}/git/refs', { ref: `refs/${nameOf(issue)}`, sha }, ref);
  const refusal = await write.then(
    () => undefined,
    (error: unknown) => {
      if (!isRefusal(error, REFUSED)) throw error;
      return error;
    },
  );
  // GitHub does not promise that creating a ref is atomic, so read the ref back to see who holds the claim.
  const current = await claimSha(api, issue);
  if (current === sha) return sha;
  if (current !== undefined && current !== over) return undefined;
  if (!refusal || LOST_RACE.test(refusal.detail))
    throw new GruError('passing', `GitHub does not show the claim on #${issue} yet. Gru will look again.`);
  // The claim that was to be taken over has been released meanwhile.
  if (current !== over) return undefined;
  throw refusedClaim(api, issue, refusal);
}

/** GitHub answers 404, and not 403, to a classic token that may read the repository but not write to it. */
function refusedClaim(api: RepoApi, issue: number, error: GitHubError): GitHubError {
  const remedy = /\brule|protected/i.test(error.detail)
    ? "Change the repository's rules so that Gru may write refs under refs/gru/."
    : /not accessible|not found|push access/i.test(error.detail)
      ? "Give the token write access to the repository's contents."
      : 'Gru must be able to write refs under refs/gru/.';
  const message = `${api.host.host} refused Gru's claim on #${issue} (refs/${nameOf(issue)}): ${error.detail}. ${remedy}`;
  return new GitHubError('refused', message, error);
}

export async function releaseClaim(api: RepoApi, issue: number, sha: string): Promise<void> {
  if ((await claimSha(api, issue)) === sha) await deleteRef(api, nameOf(issue));
}

/** When the latest heartbeat of a Temporal namespace expires, or 0 if it has none. */
export async function aliveUntil(api: RepoApi, namespaceId: string): Promise<number> {
  return Math.max(0, ...(await readHeartbeats(api, namespaceId)));
}

/**
 * Writes one heartbeat for all of a namespace's claims in the repository. The expiry time is in the ref's name, so
 * heartbeats can share a commit.
 */
export async function sendHeartbeat(api: RepoApi, namespaceId: string, until: number): Promise<void> {
  const earlier = await readHeartbeats(api, namespaceId);
  const sha = await api.remember('heartbeat commit', HOUR, () => createMarkerCommit(api, 'Heartbeat of a Gru Lab'));
  try {
    await api.request(
      'POST /repos/{owner}/{repo}/git/refs',
      { ref: `refs/gru/alive/${namespaceId}/${until}`, sha },
      ref,
    );
  } catch (error) {
    if (!isRefusal(error, [422]) || !LOST_RACE.test(error.detail)) throw error;
  }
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

async function deleteRef(api: RepoApi, name: string): Promise<void> {
  await tolerate([404, 422], api.request('DELETE /repos/{owner}/{repo}/git/refs/{ref}', { ref: name }, z.unknown()));
}

function nameOf(issue: number): string {
  return `gru/claims/issue-${issue}`;
}
