import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { GruError } from '../domain/errors.ts';
import { shortSha } from '../domain/text.ts';
import { exists, readText, writeAtomic } from '../os/files.ts';
import type { Context, FetchedTips } from './context.ts';
import { clearStaleLocks } from './locks.ts';
import type { Tips } from './refs.ts';

/** Written last, so a mirror without it is new, half made or the original Gru's. It holds the remote's URL. */
const READY = 'gru-remote';

/** Fetches the base and the branch, into remote-tracking refs only: other worktrees have the others checked out. */
export function fetchTips(context: Context): Promise<FetchedTips> {
  return context.exclusive(async () => {
    const { ws, refs, mirror } = context;
    await ensureMirror(context);
    const known = await listRefs(context);
    const { base, head } = await download(context, [...new Set(known.values())]);
    if (!base) throw new GruError('refused', `${ws.remote.url} has no branch ${ws.base}. Choose another base.`);
    const vouched = ws.fork?.vouched;
    if (head && vouched !== undefined && ![vouched, known.get(refs.seen), known.get(refs.branch)].includes(head)) {
      const cause = `${shortSha(head)} may be from someone without write access, and no agent has been given it`;
      throw new GruError('refused', `${cause}. Read it: waking the Minion approves it.`, { unread: head });
    }

    const changes = Object.entries({ [refs.base]: base, [refs.remote]: head }).filter(
      ([ref, sha]) => known.get(ref) !== sha,
    );
    // The tracking ref of a deleted branch `a` would block that of a new branch `a/b`, and the other way round.
    const blocking = [...known.keys()].filter((old) =>
      changes.some(([ref, sha]) => sha && (ref.startsWith(`${old}/`) || old.startsWith(`${ref}/`))),
    );
    await mirror.setRefs(Object.fromEntries(blocking.map((ref) => [ref, undefined])));
    await mirror.setRefs(Object.fromEntries(changes));
    return { ...tipsOf(context, known), base, remote: head };
  });
}

export async function readTips(context: Context): Promise<Tips> {
  return tipsOf(context, await listRefs(context));
}

export function clearMirrorLocks({ ws, refs }: Context): Promise<void> {
  const locks = ['config', 'HEAD', 'packed-refs', ...Object.values(refs)].map((name) => `${name}.lock`);
  return clearStaleLocks([...locks, 'packed-refs.new'].map((name) => join(ws.mirror, name)));
}

/** The path is relative, so each worktree runs the hooks of its own checkout. */
export async function enableHooks({ ws, mirror, exclusive }: Context): Promise<void> {
  if (!(await exists(join(ws.checkout, '.githooks')))) return;
  if (/^\s*hooksPath = \.githooks$/im.test((await readText(join(ws.mirror, 'config'))) ?? '')) return;
  await exclusive(() => mirror.run(['config', '--replace-all', 'core.hooksPath', '.githooks']));
}

export async function ensureMirror({ ws, mirror }: Context): Promise<void> {
  if ((await readText(join(ws.mirror, READY))) === ws.remote.url) return;
  await mkdir(ws.mirror, { recursive: true });
  // On an existing repository, init only adds what is missing.
  await mirror.run(['init', '--quiet', '--bare', '--template='], {
    env: { GIT_DEFAULT_HASH: 'sha1', GIT_DEFAULT_REF_FORMAT: 'files' },
  });
  // For the tools that agents and people run in a worktree. Gru never reads it.
  await mirror.run(['config', '--replace-all', 'remote.origin.url', ws.remote.url]);
  await mirror.run(['config', '--replace-all', 'remote.origin.fetch', '+refs/heads/*:refs/remotes/origin/*']);
  await writeAtomic(join(ws.mirror, READY), ws.remote.url);
}

async function download({ ws, transfer }: Context, haves: string[]): Promise<{ base?: string; head?: string }> {
  const { fork, remote } = ws;
  const base = `refs/heads/${ws.base}`;
  if (!fork) return transfer.fetch(remote, { base, head: `refs/heads/${ws.branch}` }, haves);
  if (!fork.remote) return transfer.fetch(remote, { base, head: `refs/pull/${fork.pull}/head` }, haves);
  // The pull request's ref lags a push, which would look as if someone had dropped our commits.
  const upstream = await transfer.fetch(remote, { base }, haves);
  const known = [...new Set(upstream.base ? [...haves, upstream.base] : haves)];
  const { head } = await transfer.fetch(fork.remote, { head: `refs/heads/${fork.branch}` }, known);
  return { base: upstream.base, head };
}

async function listRefs({ mirror, refs }: Context): Promise<Map<string, string>> {
  const patterns = ['refs/heads', 'refs/remotes', refs.seen, refs.bridge];
  const rows = await mirror.run(['for-each-ref', '--format=%(refname) %(objectname)', ...patterns]);
  return new Map([...rows.matchAll(/^(.+) (\w+)$/gm)].map(([, ref = '', sha = '']) => [ref, sha]));
}

function tipsOf({ refs }: Context, known: Map<string, string>): Tips {
  return {
    branch: known.get(refs.branch),
    base: known.get(refs.base),
    remote: known.get(refs.remote),
    seen: known.get(refs.seen),
    bridge: known.get(refs.bridge),
  };
}
