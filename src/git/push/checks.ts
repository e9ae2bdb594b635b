import { createHmac, randomUUID } from 'node:crypto';
import type { Obstacle } from '../../domain/branch/obstacles.ts';
import { readBaseFacts } from '../base-facts.ts';
import { lfsPaths } from '../changes/changes.ts';
import type { Worktree } from '../context.ts';
import { hookOutputOf } from '../process/run.ts';
import { readBaseFiles, readObjects } from '../read.ts';
import { oidOfPointer, storeLfsObject } from '../remote/lfs.ts';
import { findUnpublishedPins } from '../remote/submodules.ts';
import type { PushOptions } from '../types.ts';
import { readState, updateState } from '../worktree/work-state.ts';
import { findSecrets } from './secrets.ts';

// The checks on commits that are about to be pushed.

export interface Outgoing {
  head: string;
  base: string;
  /** The remote branch's head, if there is one. */
  lease: string | undefined;
}

/** GitHub refuses a larger file. */
const MAX_FILE_BYTES = 100 * 2 ** 20;
const MAX_POINTER_BYTES = 1024;
const MAX_LISTED = 100;
/**
 * Runs the pre-push hook directly. Git runs it only in a real push, where hooks are off because the token is present.
 */
const PRE_PUSH = 'hook=$(git rev-parse --git-path hooks/pre-push); test -x "$hook" || exit 0; "$hook"';

export async function checkSecrets(
  worktree: Worktree,
  { head, base, lease }: Outgoing,
  { allowedSecrets }: PushOptions,
): Promise<Obstacle | undefined> {
  const { ws, repo } = worktree;
  // After a rebase, people's commits have new IDs but the same patches.
  const fresh = lease ? ['--cherry-pick', '--right-only', `${lease}...${head}`] : [head];
  const found = await findSecrets(repo, [...fresh, `^${base}`], (paths) => readBaseFiles(worktree, paths));
  if (found.length === 0) return undefined;
  const { salt = randomUUID() } = await readState(ws);
  await updateState(ws, { salt });
  const allowed = (await allowedSecrets?.()) ?? [];
  const open = found
    .map((each) => ({
      ...each,
      name: `secret-${createHmac('sha256', salt).update(each.fingerprint).digest('hex').slice(0, 8)}`,
    }))
    .filter(({ name }) => !allowed.includes(name))
    .slice(0, MAX_LISTED);
  if (open.length === 0) return undefined;
  return {
    kind: 'secrets',
    findings: open.map(({ commit, path, rule, name }) => `${commit} ${path}: ${rule}, ${name}`),
    names: [...new Set(open.map(({ name }) => name))],
  };
}

/** Finds files that the forge would refuse or a clone could not check out, and the LFS objects to upload first. */
export async function checkFiles(
  worktree: Worktree,
  outgoing: Outgoing,
): Promise<{ obstacle?: Obstacle; lfsObjects: string[] }> {
  const { repo } = worktree;
  const { head, base } = outgoing;
  const blobs = await listNewBlobs(worktree, outgoing);
  const problems = blobs
    .filter(({ size }) => size > MAX_FILE_BYTES)
    .map(({ path, size }) => `${path} has ${Math.ceil(size / 2 ** 20)} MB, and GitHub refuses a file over 100 MB.`);

  const small = blobs.filter(({ size }) => size < MAX_POINTER_BYTES);
  const mayHavePointers =
    blobs.some(({ path }) => path.endsWith('.gitattributes')) || (await readBaseFacts(worktree, base)).usesLfs;
  const contents =
    mayHavePointers || outgoing.lease
      ? await readObjects(
          repo,
          small.map(({ sha }) => sha),
        )
      : [];
  const [lfsObjects, missing]: [string[], string[]] = [[], []];
  for (const [index, { content }] of contents.entries()) {
    const oid = oidOfPointer(content);
    if (oid && (await storeLfsObject(worktree, oid))) lfsObjects.push(oid);
    else if (oid) missing.push(small[index]?.path ?? '');
  }
  for (const path of await lfsPaths(worktree, missing))
    problems.push(`${path} is a Git LFS pointer whose object is not here. Commit the real file.`);
  for (const path of await findUnpublishedPins(worktree, base, head))
    problems.push(
      `The submodule ${path} is pinned to a commit that its own repository does not have, and Gru cannot push there.`,
    );
  return {
    lfsObjects,
    ...(problems.length > 0 && { obstacle: { kind: 'files', problems: problems.slice(0, MAX_LISTED) } }),
  };
}

/** Runs the repository's pre-push hook as git would, in the sandbox and without the token. */
export async function runPrePushHook(
  { tree, refs }: Worktree,
  { head, lease }: Outgoing,
  target: { url: string; ref: string },
): Promise<Obstacle | undefined> {
  const args = ['-c', `alias.pre-push-hook=!${PRE_PUSH}`, 'pre-push-hook', 'origin', target.url];
  const input = `${refs.branch} ${head} ${target.ref} ${lease ?? '0'.repeat(head.length)}\n`;
  const outcome = await tree.attempt(args, { input, hooks: true });
  if (outcome.code === undefined && !outcome.timedOut) throw tree.failure(args, outcome);
  return outcome.code === 0 ? undefined : { kind: 'hook', step: 'push', output: hookOutputOf(outcome) };
}

async function listNewBlobs(
  { repo }: Worktree,
  { head, base, lease }: Outgoing,
): Promise<{ sha: string; size: number; path: string }[]> {
  const known = [base, ...(lease ? [lease] : [])].flatMap((sha) => [`^${sha}`, `^${sha}^{tree}`]);
  const input = `${await repo.run(['rev-list', '--objects', head, ...known])}\n`;
  const rows = await repo.run(['cat-file', '--batch-check=%(objecttype) %(objectname) %(objectsize) %(rest)'], {
    input,
  });
  return [...rows.matchAll(/^blob (\w+) (\d+) (.*)$/gm)].map(([, sha = '', size, path = '']) => ({
    sha,
    size: Number(size),
    path,
  }));
}
