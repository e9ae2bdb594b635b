import { mkdir, readdir, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { exists, readText } from '../../os/files.ts';
import type { GitContext, Worktree } from '../context.ts';
import { layOutBare, packedRefs } from '../remote/throwaway.ts';
import type { Workspace } from '../types.ts';
import { addLines, readInside, writeInside } from './guarded-files.ts';

// Each Minion has a small bare repository beside its checkout, so its stash, config, hooks and refs are its own.
// The repository borrows the mirror's objects, and the checkout is its only worktree.

export const OWN_REPOSITORY = 'repo.git';
const GLOBAL_CONFIG = 'gru-global-config';
const ALTERNATES = 'objects/info/alternates';
const LFS_FILTER = { clean: 'git-lfs clean -- %f', smudge: 'git-lfs smudge -- %f', process: 'git-lfs filter-process' };
/** git-lfs writes these into the hooks folder, even if that is a tracked one. */
const LFS_HOOKS = ['pre-push', 'post-checkout', 'post-commit', 'post-merge'];

/**
 * The repository that holds or will hold the branch. Up to 0.2.1 that was the mirror, and such a branch stays there.
 */
export async function findGitDir(ws: Workspace): Promise<string> {
  const own = join(dirname(ws.checkout), OWN_REPOSITORY);
  if (ws.isUserFolder) return ws.mirror;
  if (await exists(own)) return own;
  const ref = `refs/heads/${ws.branch}`;
  const hasBranch =
    (await exists(join(ws.mirror, ref))) || (await readText(join(ws.mirror, 'packed-refs')))?.includes(` ${ref}\n`);
  return hasBranch ? ws.mirror : own;
}

/**
 * Builds the repository under a temporary name and then renames it, so that a crash cannot leave it incomplete. Returns
 * its refs if it is new.
 */
export async function ensureOwnRepository(
  { ws, refs, gitDir, hasLfs }: GitContext,
  base: string,
  tags: Map<string, string>,
): Promise<Map<string, string> | undefined> {
  if (gitDir === ws.mirror) return undefined;
  const borrowed = `${join(ws.mirror, 'objects')}\n`;
  if (await exists(gitDir)) {
    // The Gru home may have been moved.
    if ((await readInside(gitDir, ALTERNATES)) !== borrowed) await writeInside(gitDir, ALTERNATES, borrowed);
    return undefined;
  }
  const draft = `${gitDir}.new`;
  await rm(draft, { recursive: true, force: true });
  await layOutBare(draft, configOf(ws, hasLfs));
  await Promise.all(['hooks', 'info', 'worktrees', 'objects/info'].map((name) => mkdir(join(draft, name))));
  await writeFile(join(draft, ALTERNATES), borrowed);
  await writeFile(join(draft, 'packed-refs'), packedRefs(tags));
  await writeInside(draft, refs.base, `${base}\n`);
  await rename(draft, gitDir);
  return new Map([...tags, [refs.base, base]]);
}

/**
 * A global git config for this worktree that includes the user's. `git config --global` then affects no other Minion.
 */
export function globalConfigOf(admin: string): string {
  return join(admin, GLOBAL_CONFIG);
}

export async function ensureGlobalConfig({ admin, user }: Worktree): Promise<void> {
  if (await exists(globalConfigOf(admin))) return;
  const includes = user.globalFiles.map((file) => `\tpath = ${JSON.stringify(file)}\n`);
  await writeInside(admin, GLOBAL_CONFIG, `[include]\n${includes.join('')}`);
}

/** Switches on the hooks of a tracked `.githooks/` folder. Hook managers install their own. */
export async function enableHooks({ ws, repo, gitDir, hasLfs, exclusive }: GitContext): Promise<void> {
  const isUntrusted = ws.fork && (ws.fork.vouched !== undefined || !ws.fork.remote);
  if (isUntrusted || !(await exists(join(ws.checkout, '.githooks')))) return;
  if (/^\s*hooksPath = /im.test(await readInside(gitDir, 'config'))) return;
  if (hasLfs)
    await exclude(
      gitDir,
      LFS_HOOKS.map((name) => `.githooks/${name}`),
    );
  await exclusive(gitDir, () => repo.run(['config', '--replace-all', 'core.hooksPath', '.githooks']));
}

/** Whether any hook other than git-lfs's would run at a commit or a push. */
export async function hasHooksInstalled({ tree }: Worktree): Promise<boolean> {
  const folder = await tree.run(['rev-parse', '--path-format=absolute', '--git-path', 'hooks'], { hooks: true });
  const names: string[] = await readdir(folder).catch(() => []);
  if (names.includes('pre-commit') || names.includes('commit-msg')) return true;
  return /lefthook|pre-commit|husky|\/h"/.test(await readInside(folder, 'pre-push'));
}

/** Makes git ignore these untracked paths, so that an agent's `git add -A` skips them. */
export function exclude(gitDir: string, paths: string[]): Promise<void> {
  return addLines(gitDir, 'info/exclude', paths.map(patternFor));
}

/** A pattern that matches this path alone. */
export function patternFor(path: string): string {
  return `/${path.replace(/[\\*?[]/g, '\\$&').replace(/\s/g, '?')}`;
}

function configOf({ remote }: Workspace, hasLfs: boolean): string {
  const filter = Object.entries(LFS_FILTER).map(([name, command]) => `\t${name} = ${hasLfs ? command : ''}`);
  return [
    // For the tools that agents and people run in the worktree. Gru never reads it.
    '[remote "origin"]',
    `\turl = ${JSON.stringify(remote.url)}`,
    '\tfetch = +refs/heads/*:refs/remotes/origin/*',
    // Set the filter here, because the user may not have run `git lfs install`, or may have removed git-lfs since.
    '[filter "lfs"]',
    ...filter,
    `\trequired = ${hasLfs}`,
    // An object that Gru could not fetch leaves its pointer, and does not fail the checkout.
    '[lfs]',
    '\tskipdownloaderrors = true',
    '',
  ].join('\n');
}
