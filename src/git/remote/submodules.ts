import { mkdir } from 'node:fs/promises';
import { dirname, join, relative } from 'node:path';
import { digest } from '../../domain/core/digest.ts';
import { GruError } from '../../domain/core/errors.ts';
import { shortSha } from '../../domain/text/format.ts';
import { exists, writeAtomic } from '../../os/files.ts';
import { readBaseFacts } from '../base-facts.ts';
import type { GitContext, Worktree } from '../context.ts';
import { clearStaleLocks } from '../process/locks.ts';
import type { Repository } from '../process/repository.ts';
import { readConfigBlob, readGitlinks } from '../read.ts';
import type { Remote } from '../types.ts';
import { addLines, isPlainPath, pathWithin } from '../worktree/guarded-files.ts';
import { exclude } from '../worktree/own-repository.ts';
import { readState, updateState } from '../worktree/work-state.ts';
import { remoteAt } from './addresses.ts';
import { withProgress } from './progress.ts';
import { layOutBare, packedRefs, readRefFiles } from './throwaway.ts';

// Each submodule has a mirror of its own inside the repository's mirror, from which Minions borrow its objects.

/** A repository that may have submodules. */
interface Parent {
  /** The path of its checkout, relative to the top of the worktree. */
  path: string;
  checkout: Repository;
  gitDir: string;
  /** The commit whose `.gitmodules` supplies the addresses: the base branch, or the submodule commit that it pins. */
  trusted: { mirror: Repository; commit: string; remote: Remote };
}

interface Submodule {
  name: string;
  url: string;
}

const MAX_DEPTH = 4;
const STALL_SECONDS = 20;
/** The value in `pins` for a submodule whose checkout was started but not finished. */
const HALF_MADE = '';
const ALL_REFS = ['+refs/heads/*:refs/heads/*', '+refs/tags/*:refs/tags/*'];

/**
 * Checks out each submodule at the commit that the index pins, unless the agent has moved it. `merging` is a commit
 * that is about to be merged, whose pins are used too. Returns warnings for what could not be done.
 */
export async function syncSubmodules(worktree: Worktree, base: string, merging?: string): Promise<string[]> {
  const { ws, tree, admin, mirror, gitDir } = worktree;
  const { pins } = await readState(ws);
  if (!(await readBaseFacts(worktree, base)).hasSubmodules && Object.keys(pins).length === 0) return [];
  const wanted = await readIndexLinks(tree);
  if (merging) {
    // Use the incoming pins, or the `git add -A` that ends the merge would revert them.
    const before = await readGitlinks(tree, await tree.run(['merge-base', 'HEAD', merging]));
    for (const [path, sha] of await readGitlinks(tree, merging))
      if (wanted.has(path) && wanted.get(path) === before.get(path)) wanted.set(path, sha);
  }
  // git leaves the folder of a removed submodule behind, and `git add -A` would add it again.
  const isCurrent = (path: string): boolean => [...wanted.keys()].some((link) => `${path}/`.startsWith(`${link}/`));
  await exclude(
    gitDir,
    Object.keys(pins).flatMap((path) => (isCurrent(path) ? [] : `${path}/`)),
  );
  const trusted = { mirror, commit: base, remote: ws.remote };
  return syncAll(worktree, { path: '', checkout: tree, gitDir: admin, trusted }, wanted, 1);
}

/** The files that are uncommitted inside submodules. Gru publishes nothing there. */
export async function findEditsInSubmodules({ ws, open }: Worktree): Promise<string[]> {
  const edits: string[] = [];
  for (const path of Object.keys((await readState(ws)).pins)) {
    const flags = ['--porcelain', '-z', '--no-renames', '--ignore-submodules'];
    const { stdout } = await open({ folder: join(ws.checkout, path) }).attempt([
      '--no-optional-locks',
      'status',
      ...flags,
    ]);
    edits.push(...stdout.split('\0').flatMap((row) => (row ? `${path}/${row.slice(3)}` : [])));
  }
  return edits;
}

/** The submodules whose new pin is a commit that their remote does not have. Unreachable remotes are skipped. */
export async function findUnpublishedPins(context: GitContext, base: string, head: string): Promise<string[]> {
  const { ws, mirror, repo } = context;
  if (!(await readBaseFacts(context, base)).hasSubmodules) return [];
  const [named, pinned, wanted] = await Promise.all([
    readSubmodules(mirror, base),
    readGitlinks(repo, await repo.run(['merge-base', base, head])),
    readGitlinks(repo, head),
  ]);
  const unpublished: string[] = [];
  for (const [path, sha] of wanted) {
    const remote = pinned.get(path) !== sha && remoteAt(named.get(path)?.url ?? '', ws.remote);
    if (remote && (await fetchCommit(context, remote, sha)).lacksCommit) unpublished.push(path);
  }
  return unpublished;
}

async function syncAll(
  worktree: Worktree,
  parent: Parent,
  wanted: Map<string, string>,
  depth: number,
): Promise<string[]> {
  if (wanted.size === 0 || depth > MAX_DEPTH) return [];
  const { mirror, commit, remote: parentRemote } = parent.trusted;
  const [named, pinned] = await Promise.all([readSubmodules(mirror, commit), readGitlinks(mirror, commit)]);
  const warnings: string[] = [];
  for (const [link, sha] of wanted) {
    const submodule = named.get(link);
    const path = join(parent.path, link);
    if (!submodule) continue;
    const remote = remoteAt(submodule.url, parentRemote);
    const { problem } = remote
      ? await fetchCommit(worktree, remote, sha)
      : { problem: 'Its address needs a login that Gru does not have' };
    if (!remote || problem) {
      warnings.push(`The submodule ${path} is not checked out at ${shortSha(sha)}. ${problem}.`);
      continue;
    }
    try {
      const child = await checkOut(worktree, parent, {
        ...submodule,
        link,
        path,
        sha,
        source: mirrorOf(worktree, remote),
      });
      const links = await readIndexLinks(child.checkout);
      const trusted = {
        mirror: worktree.open({ gitDir: mirrorOf(worktree, remote) }),
        commit: pinned.get(link),
        remote,
      };
      if (links.size > 0 && trusted.commit && !(await fetchCommit(worktree, remote, trusted.commit)).problem)
        warnings.push(
          ...(await syncAll(worktree, { ...child, trusted: { ...trusted, commit: trusted.commit } }, links, depth + 1)),
        );
    } catch (error) {
      if (!(error instanceof GruError && error.kind === 'refused')) throw error;
      warnings.push(`The submodule ${path} is not checked out at ${shortSha(sha)}. ${firstSentence(error)}.`);
    }
  }
  return warnings;
}

/** Fetches the commit into the submodule's mirror if it is missing. A failure is cached, so it is not retried soon. */
function fetchCommit(
  context: GitContext,
  remote: Remote,
  sha: string,
): Promise<{ problem?: string; lacksCommit?: boolean }> {
  const into = mirrorOf(context, remote);
  const hasCommit = async (): Promise<boolean> =>
    (await context.open({ gitDir: into }).attempt(['rev-list', '-1', sha, '--not', '--all'])).code === 0;
  async function fetch(specs: string[]): Promise<void> {
    const request = { into, specs, known: await readRefFiles(into), stallSeconds: STALL_SECONDS };
    const refs = await withProgress(context.ws, `the submodule ${remote.url}`, into, () =>
      context.transfer.fetch(remote, request),
    );
    await writeAtomic(join(into, 'packed-refs'), packedRefs(refs), 0o644);
  }
  return context.cached(`commit ${sha} of ${remote.url}`, () =>
    context.exclusive(into, async () => {
      if (!(await exists(join(into, 'config')))) await layOutBare(into);
      try {
        if (!(await hasCommit())) await fetch(ALL_REFS);
        // A pin may name a commit that is on no branch.
        if (!(await hasCommit())) await fetch([`+${sha}:refs/pinned/${sha}`]);
        return {};
      } catch (error) {
        if (!(error instanceof GruError)) throw error;
        return { problem: firstSentence(error), lacksCommit: /not our ref|unadvertised object/.test(error.message) };
      }
    }),
  );
}

async function checkOut(
  worktree: Worktree,
  parent: Parent,
  { name, link, path, sha, source }: Submodule & { link: string; path: string; sha: string; source: string },
): Promise<Omit<Parent, 'trusted'>> {
  const { ws } = worktree;
  const folder = join(ws.checkout, path);
  const gitDir = join(parent.gitDir, 'modules', name);
  const checkout = worktree.open({ folder });
  const { pins, isOpen } = await readState(ws);
  const note = (pin: string): Promise<void> => updateState(ws, (state) => ({ pins: { ...state.pins, [path]: pin } }));
  const inRepo = relative(worktree.gitDir, gitDir);
  if (!(await isPlainPath(ws.checkout, `${path}/.git`)) || !(await isPlainPath(worktree.gitDir, `${inRepo}/config`)))
    throw new GruError('refused', 'Its path leads out of the worktree.');

  const isNew = pins[path] === HALF_MADE || !(await exists(join(folder, '.git')));
  if (isNew) {
    await note(HALF_MADE);
    await Promise.all([folder, dirname(gitDir)].map((dir) => mkdir(dir, { recursive: true })));
    await checkout.run(['init', '--quiet', '--template=', `--separate-git-dir=${gitDir}`]);
    // Point origin at the mirror, because the agent has no credential for the real remote.
    await checkout.run(['config', '--replace-all', 'remote.origin.url', source]);
    await checkout.run(['config', '--replace-all', 'remote.origin.fetch', '+refs/heads/*:refs/remotes/origin/*']);
    await parent.checkout.attempt(['--literal-pathspecs', 'submodule', '--quiet', 'init', '--', link]);
  } else {
    const at = (await checkout.attempt(['rev-parse', 'HEAD'])).stdout.trim();
    const isAgentsMove = isOpen && pins[path] !== undefined && at !== pins[path];
    if (at === sha && pins[path] !== sha) await note(sha);
    if (at === sha || isAgentsMove) return { path, checkout, gitDir };
  }
  if (await pathWithin(worktree.gitDir, gitDir)) {
    await clearStaleLocks([join(gitDir, 'index.lock')]);
    await addLines(worktree.gitDir, `${inRepo}/objects/info/alternates`, [join(source, 'objects')]);
  }
  const specs = ['+refs/heads/*:refs/remotes/origin/*', '+refs/tags/*:refs/tags/*', '+refs/pinned/*:refs/pinned/*'];
  await checkout.run(['fetch', '--quiet', '--no-recurse-submodules', source, ...specs], {
    env: { GIT_ALLOW_PROTOCOL: 'file' },
  });
  await checkout.run(['checkout', '--quiet', '--detach', ...(isNew ? ['--force'] : []), sha], {
    env: { GIT_LFS_SKIP_SMUDGE: '1' },
  });
  await note(sha);
  return { path, checkout, gitDir };
}

function mirrorOf({ ws }: GitContext, remote: Remote): string {
  return join(ws.mirror, 'submodules', `${digest(remote.url)}.git`);
}

/** The submodules by path. Like git, this skips those with `update = none`. */
async function readSubmodules(repository: Repository, commit: string): Promise<Map<string, Submodule>> {
  const config = await readConfigBlob(repository, commit, '.gitmodules');
  const submodules = new Map<string, Submodule>();
  for (const [key, path] of config) {
    const name = /^submodule\.(.+)\.path$/.exec(key)?.[1];
    const url = config.get(`submodule.${name}.url`);
    if (name && url && !name.split('/').includes('..') && config.get(`submodule.${name}.update`) !== 'none')
      submodules.set(path.replace(/\/+$/, ''), { name, url });
  }
  return submodules;
}

async function readIndexLinks(checkout: Repository): Promise<Map<string, string>> {
  const rows = await checkout.list(['ls-files', '--stage', '-z']);
  const links = rows.map((row) => /^160000 (\w+) 0\t(.+)$/s.exec(row)).filter((match) => match !== null);
  return new Map(links.map(([, sha = '', path = '']) => [path, sha]));
}

/** The cause, without advice that is meant for the repository's own remote. */
function firstSentence({ message }: GruError): string {
  return message.replace(/\.(?: (?:Gru will try again|[A-Z][^.]*(?:\.\S[^.]*)*, then resume)\.)?$/, '');
}
