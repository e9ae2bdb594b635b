import { mkdir, readdir, realpath, rename, rm } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { GruError } from '../../domain/core/errors.ts';
import { exists, readText } from '../../os/files.ts';
import { readBaseFacts } from '../base-facts.ts';
import { hidePhantomChanges, unpark } from '../changes/set-aside.ts';
import type { FetchedTips, GitContext, Worktree } from '../context.ts';
import { clearStaleLocks } from '../process/locks.ts';
import { ensureGlobalConfig } from './own-repository.ts';
import { recoverFromJournal } from './rescue.ts';
import { CLOSED, updateState } from './work-state.ts';

/** The checkout, if it is a finished worktree of this repository. Changes nothing. */
export async function findWorktree(context: GitContext): Promise<Worktree | undefined> {
  const admin = await adminOf(context);
  return admin && !(await isHalfMade(admin)) ? context.openTree(admin) : undefined;
}

/** Opens the existing checkout, and cleans up after any git operation that was killed in it. */
export async function adoptWorktree(context: GitContext): Promise<Worktree | undefined> {
  const worktree = await findWorktree(context);
  if (!worktree) return undefined;
  const locks = (await readdir(worktree.admin)).filter((name) => name.endsWith('.lock'));
  await clearStaleLocks(locks.map((name) => join(worktree.admin, name)));
  await ensureGlobalConfig(worktree);
  await recoverFromJournal(worktree);
  await unpark(worktree);
  return worktree;
}

/** Starts from the local branch, else from the remote branch, and from the base only if there is neither. */
export function createWorktree(context: GitContext, tips: FetchedTips): Promise<Worktree> {
  const { ws, repo, gitDir } = context;
  const start = tips.remote ?? (ws.fork ? undefined : (tips.seen ?? tips.base));
  const target = tips.branch ? [ws.checkout, ws.branch] : start && ['--no-track', '-b', ws.branch, ws.checkout, start];
  return context.exclusive(gitDir, async () => {
    if (!target) {
      throw new GruError('refused', `Pull request #${ws.fork?.pull} has no head to fetch. Check that it still exists.`);
    }
    await clearCheckout(context);
    await pruneAdmins(context);
    // The sandbox can show git only folders that exist.
    await Promise.all([ws.checkout, join(gitDir, 'worktrees')].map((dir) => mkdir(dir, { recursive: true })));
    await updateState(ws, { ...CLOSED, notAgents: {}, pins: {} });
    await repo.run(['worktree', 'add', '--quiet', ...target]);
    const worktree = await findWorktree(context);
    if (!worktree) throw new GruError('passing', `${ws.checkout} vanished as it was made. Gru will try again.`);
    await ensureGlobalConfig(worktree);
    if ((await readBaseFacts(context, tips.base)).hasAttributes) await hidePhantomChanges(worktree);
    return worktree;
  });
}

/** Renames the checkout first, because a half-deleted checkout would look like uncommitted work. */
export async function deleteWorktree(context: GitContext): Promise<void> {
  const { checkout } = context.ws;
  const trash = `${checkout}.removing`;
  await rm(trash, { recursive: true, force: true });
  await context.exclusive(context.gitDir, async () => {
    if (await exists(checkout)) await rename(checkout, trash);
    await pruneAdmins(context);
  });
  await rm(trash, { recursive: true, force: true });
}

/** Whether the checkout holds files that git cannot account for, as when its repository was deleted. */
export async function holdsUnknownFiles(context: GitContext): Promise<boolean> {
  if (await adminOf(context)) return false;
  return (await readdir(context.ws.checkout).catch(() => [])).some((name) => name !== '.git');
}

async function clearCheckout(context: GitContext): Promise<void> {
  const { checkout } = context.ws;
  if (await holdsUnknownFiles(context)) await rename(checkout, `${checkout}.rescued-${Date.now()}`);
  else await rm(checkout, { recursive: true, force: true });
}

/** Removes stale worktree records. Unlike `git worktree prune`, it removes incomplete ones and keeps other Minions'. */
async function pruneAdmins({ ws, refs, gitDir }: GitContext): Promise<void> {
  const root = join(gitDir, 'worktrees');
  for (const name of await readdir(root).catch(() => [])) {
    const admin = join(root, name);
    const link = await readLine(join(admin, 'gitdir'));
    if (link && (await exists(resolve(admin, link))) && (await readLine(join(admin, 'commondir')))) continue;
    const ours =
      (await readLine(join(admin, 'HEAD'))) === `ref: ${refs.branch}` ||
      (link && dirname(resolve(admin, link)) === (await real(ws.checkout)));
    if (ours || !link || (await isHalfMade(admin))) await rm(admin, { recursive: true, force: true });
  }
}

/**
 * The checkout's folder under `worktrees/`. The `.git` file is trusted only if that folder points back to the checkout.
 */
async function adminOf({ ws, gitDir }: GitContext): Promise<string | undefined> {
  const pointer = (await readLine(join(ws.checkout, '.git')))?.match(/^gitdir: (.+)/)?.[1];
  if (!pointer) return undefined;
  const admin = join(gitDir, 'worktrees', basename(pointer));
  const link = await readLine(join(admin, 'gitdir'));
  return link && (await real(dirname(resolve(admin, link)))) === (await real(ws.checkout)) ? admin : undefined;
}

/** Git locks a worktree with this reason until its files are all there. */
async function isHalfMade(admin: string): Promise<boolean> {
  return (await readLine(join(admin, 'locked'))) === 'initializing';
}

async function readLine(path: string): Promise<string | undefined> {
  return (await readText(path).catch(() => undefined))?.trim();
}

/** Resolves links as far as the path exists. */
function real(path: string): Promise<string> {
  return realpath(path).catch(async () => join(await real(dirname(path)), basename(path)));
}
