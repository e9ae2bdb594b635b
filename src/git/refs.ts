import { GruError } from '../domain/core/errors.ts';
import type { Repository } from './process/repository.ts';
import type { Workspace } from './types.ts';
import { readInside } from './worktree/guarded-files.ts';

/** The refs that are kept for one workspace. */
export interface RefNames {
  branch: string;
  /** The base as last fetched. */
  base: string;
  /** The remote branch as last fetched or pushed. */
  remote: string;
  /** The last remote head that was integrated into the branch. A push may replace only this head. */
  seen: string;
  /** A commit that represents a force-push that is not yet integrated. See changes/integrate-remote.ts. */
  bridge: string;
}

export type Tips = Record<keyof RefNames, string | undefined>;

export function refNames({ branch, base, fork }: Workspace): RefNames {
  for (const name of [branch, base, fork?.branch ?? branch]) checkBranchName(name);
  return {
    branch: `refs/heads/${branch}`,
    base: `refs/remotes/origin/${base}`,
    remote: fork ? `refs/remotes/pull/${fork.pull}` : `refs/remotes/origin/${branch}`,
    seen: `refs/gru/seen/${branch}`,
    bridge: `refs/gru/bridge/${branch}`,
  };
}

/** Named after the commit, so that rescuing it twice leaves one ref. */
export function rescueRef({ branch }: Workspace, sha: string): Record<string, string> {
  return { [`refs/gru/rescue/${branch}/${sha.slice(0, 12)}`]: sha };
}

/** Reads the ref's own file, which saves a process. Asks git if the ref is packed or symbolic. Throws if it is missing. */
export async function resolveRef(repository: Repository, gitDir: string, ref: string): Promise<string> {
  const sha = /^([0-9a-f]{40})\n$/.exec(await readInside(gitDir, ref).catch(() => ''))?.[1];
  return sha ?? repository.run(['rev-parse', '--verify', ref]);
}

/** Sets the refs that differ from `known`. Undefined deletes one. */
export async function moveRefs(
  repository: Repository,
  known: Map<string, string>,
  wanted: Record<string, string | undefined>,
): Promise<void> {
  const changes = Object.entries(wanted).filter(([ref, sha]) => known.get(ref) !== sha);
  const made = new Set(changes.flatMap(([ref, sha]) => (sha ? ref : [])));
  const folders = new Set([...made].flatMap(foldersOf));
  // A deleted branch `a` would block a new branch `a/b`, and the other way round.
  const blocking = [...known.keys()].filter((old) => folders.has(old) || foldersOf(old).some((ref) => made.has(ref)));
  await repository.setRefs(Object.fromEntries(blocking.map((ref) => [ref, undefined])));
  await repository.setRefs(Object.fromEntries(changes));
}

function foldersOf(ref: string): string[] {
  return [...ref.matchAll(/\//g)].map(({ index }) => ref.slice(0, index));
}

export function checkSha(sha: string): string {
  if (/^[0-9a-f]{7,64}$/i.test(sha)) return sha;
  throw new GruError('refused', `${JSON.stringify(sha)} is not a commit ID. Give the commit's SHA.`);
}

function checkBranchName(name: string): void {
  if (/^$|^[-/.]|[\p{Cc} ~^:?*[\\]|\.\.|@\{|\/[/.]|[/.]$|\.lock(\/|$)/u.test(name)) {
    throw new GruError('refused', `${JSON.stringify(name)} is not a valid branch name. Choose another.`);
  }
}
