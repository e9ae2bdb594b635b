import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { GruError } from '../../domain/core/errors.ts';
import { readText, writeAtomic } from '../../os/files.ts';
import type { GitContext } from '../context.ts';
import { clearStaleLocks } from '../process/locks.ts';
import { moveRefs } from '../refs.ts';
import type { Remote } from '../types.ts';
import { withProgress } from './progress.ts';

/**
 * A file with the remote's URL. It is written last, so a mirror without it is new, incomplete or from an old release.
 */
const READY = 'gru-ready';
const TAGS = 'refs/tags/';

export interface Fetched {
  base: string;
  /** Undefined if the remote has no such branch. */
  head: string | undefined;
  /** Absent if they were not asked for. */
  tags?: Map<string, string>;
}

/** Fetches the base and the branch into the mirror, as remote-tracking refs. */
export function fetchIntoMirror(context: GitContext, withTags: boolean): Promise<Fetched> {
  const { ws, refs, mirror } = context;
  return context.exclusive(ws.mirror, async () => {
    await clearLocks(ws.mirror, [refs.base, refs.remote]);
    await ensureMirror(context);
    const known = await mirror.readRefs(['refs/heads', 'refs/remotes', ...(withTags ? [TAGS] : [])]);
    const name = new URL(ws.remote.url).pathname.replace(/^\/|\.git$/g, '');
    const got = await withProgress(ws, name, join(ws.mirror, 'objects'), () => download(context, known, withTags));
    const [base, head] = [got.get('refs/got/base'), got.get('refs/got/head')];
    if (!base) throw new GruError('refused', `${ws.remote.url} has no branch ${ws.base}. Choose another base.`);
    const tags = new Map([...got].filter(([ref]) => ref.startsWith(TAGS)));
    const gone = [...known.keys()].filter((ref) => ref.startsWith(TAGS) && !tags.has(ref));
    await moveRefs(mirror, known, {
      ...Object.fromEntries([...gone.map((ref) => [ref, undefined]), ...tags]),
      [refs.base]: base,
      [refs.remote]: head,
    });
    return { base, head, ...(withTags && { tags }) };
  });
}

/** Removes the lock files that a killed git has left on these refs, and on the repository as a whole. */
export function clearLocks(gitDir: string, refs: string[]): Promise<void> {
  const locks = ['config', 'HEAD', 'packed-refs', ...refs].map((name) => `${name}.lock`);
  return clearStaleLocks([...locks, 'packed-refs.new'].map((name) => join(gitDir, name)));
}

async function ensureMirror({ ws, mirror }: GitContext): Promise<void> {
  if ((await readText(join(ws.mirror, READY))) === ws.remote.url) return;
  await mkdir(ws.mirror, { recursive: true });
  // On an existing repository, init only adds what is missing.
  await mirror.run(['init', '--quiet', '--bare', '--template='], {
    env: { GIT_DEFAULT_HASH: 'sha1', GIT_DEFAULT_REF_FORMAT: 'files' },
  });
  // Stop `git gc` and `git prune` from deleting objects: Minions' repositories borrow some that no ref here reaches.
  await mirror.run(['config', '--replace-all', 'extensions.preciousObjects', 'true']);
  await writeAtomic(join(ws.mirror, READY), ws.remote.url);
}

/** `known` must list only the mirror's own refs, because a Minion's objects are deleted with its repository. */
async function download(
  context: GitContext,
  known: Map<string, string>,
  withTags: boolean,
): Promise<Map<string, string>> {
  const { ws, transfer } = context;
  const { fork, remote } = ws;
  const fetch = (from: Remote, specs: string[], have: Map<string, string>): Promise<Map<string, string>> =>
    transfer.fetch(from, { into: ws.mirror, specs, known: have });
  const base = [`+refs/heads/${ws.base}:refs/got/base`, ...(withTags ? [`+${TAGS}*:${TAGS}*`] : [])];
  // A pattern that matches nothing is no error, which saves asking first whether the branch exists.
  const head = (ref: string): string => `+${ref}*:refs/got/head*`;
  if (!fork) return fetch(remote, [...base, head(`refs/heads/${ws.branch}`)], known);
  if (!fork.remote) return fetch(remote, [...base, head(`refs/pull/${fork.pull}/head`)], known);
  // Fetch from the fork: the pull request's ref lags behind a push, which would look as if our commits were dropped.
  return fetch(fork.remote, [head(`refs/heads/${fork.branch}`)], await fetch(remote, base, known));
}
