import { GruError, isRefused } from '../domain/core/errors.ts';
import { exists } from '../os/files.ts';
import { readCommitStyle } from './base-facts.ts';
import { beginHook, beginRun, endHook, endRun, hasUncommittedWork } from './changes/attribution.ts';
import { combinePulls, pushCombined } from './changes/batch.ts';
import { readChanges } from './changes/changes.ts';
import { baseSubjectsSince, isSameChange } from './changes/compare.ts';
import { concludeRun } from './changes/conclude-run.ts';
import type { GitContext, Worktree } from './context.ts';
import { createContexts, type GitOptions, limitsOf } from './open-context.ts';
import { deleteRemoteBranch, push } from './push/push.ts';
import { checkSigning } from './push/signing.ts';
import { listBaseFiles, readBase, readBaseFiles, readChangedPaths, readDiff, readProgress } from './read.ts';
import { checkSha, resolveRef } from './refs.ts';
import { clearLocks, fetchIntoMirror } from './remote/mirror.ts';
import { fetchTips } from './remote/tips.ts';
import type { Access, Git, Workspace } from './types.ts';
import { findWorktree } from './worktree/checkout.ts';
import { contains, emptyCommit, prepare, requireWorktree, revert, settledHead, update } from './worktree/lifecycle.ts';
import { ensureGlobalConfig, globalConfigOf, hasHooksInstalled } from './worktree/own-repository.ts';
import { recover } from './worktree/recover.ts';
import { holdsWork, remove } from './worktree/removal.ts';
import { discardChanges } from './worktree/rescue.ts';

export type { GitOptions } from './open-context.ts';
export type { Git } from './types.ts';

/** Create only one for each Gru home, because it holds the locks that serialize operations on mirrors and worktrees. */
export function createGit(options: GitOptions): Git {
  const { open, userConfig, runExclusive } = createContexts(options);

  function change<T>(ws: Workspace, work: (context: GitContext) => Promise<T>): Promise<T> {
    return runExclusive(ws.checkout, async () => {
      const context = await open(ws);
      await clearLocks(context.gitDir, Object.values(context.refs));
      return work(context);
    });
  }

  function changeTree<T>(ws: Workspace, work: (worktree: Worktree) => Promise<T>): Promise<T> {
    return change(ws, async (context) => work(await requireWorktree(context)));
  }

  /** If the Minion has no repository yet, this fetches into the mirror only and does not create one. */
  function fetch(ws: Workspace): Promise<void> {
    return change(ws, async (context) => {
      const hasBranch = context.gitDir !== ws.mirror && (await exists(context.gitDir));
      await (hasBranch ? fetchTips(context) : fetchIntoMirror(context, false));
    });
  }

  /** Fetches and retries once on failure, because a retargeted base or a newly pushed head may not be fetched yet. */
  async function read<T>(ws: Workspace, work: (context: GitContext) => Promise<T>): Promise<T> {
    try {
      return await work(await open(ws));
    } catch (error) {
      if (!isRefused(error)) throw error;
      await fetch(ws);
      return work(await open(ws));
    }
  }

  async function access(ws: Workspace): Promise<Access> {
    const user = await userConfig(ws);
    if (ws.isUserFolder) {
      // The folder's own git config belongs to the user, so Gru does not make it read-only.
      const readOnly = user.files.filter((file) => !file.startsWith(`${ws.mirror}/`));
      return { ...limitsOf(user), readOnly, gitDir: ws.mirror, env: user.identityEnv };
    }
    const worktree = await findWorktree(await open(ws));
    if (!worktree) throw new GruError('passing', `The worktree ${ws.checkout} is gone. Gru will make it again.`);
    await ensureGlobalConfig(worktree);
    const env = { ...user.identityEnv, GIT_CONFIG_GLOBAL: globalConfigOf(worktree.admin) };
    return { ...limitsOf(user), gitDir: worktree.gitDir, env };
  }

  return {
    prepare: (ws, { merging } = {}) => change(ws, (context) => prepare(context, merging && checkSha(merging))),
    settledHead: (ws) => change(ws, settledHead),
    access,
    commitStyle: (ws) => read(ws, readCommitStyle),
    hasHooksInstalled: (ws) => changeTree(ws, hasHooksInstalled),
    checkSigning: async (ws) => checkSigning(await open(ws)),
    beginRun: (ws, readOnlyRun) => changeTree(ws, (worktree) => beginRun(worktree, readOnlyRun)),
    endRun: (ws, agent) => changeTree(ws, (worktree) => endRun(worktree, agent)),
    async trackHook(ws, when, hook) {
      await changeTree(ws, beginHook);
      try {
        return await hook();
      } finally {
        await changeTree(ws, (worktree) => endHook(worktree, when));
      }
    },
    async concludeRun(ws, ending) {
      // A base that a person has retargeted may not have been fetched yet.
      await read(ws, (context) =>
        Promise.all([resolveRef(context.repo, context.gitDir, context.refs.base), readBase(context)]),
      );
      return changeTree(ws, (worktree) => concludeRun(worktree, ending));
    },
    async recover(ws) {
      const isUnfinished = await changeTree(
        ws,
        async (worktree) => (await recover(worktree)).dirty && hasUncommittedWork(worktree),
      );
      return { ...(await read(ws, readProgress)), hasUncommittedWork: isUnfinished };
    },
    progress: (ws) => read(ws, readProgress),
    uncommittedPaths: async (ws) => (await changeTree(ws, readChanges)).map(({ path }) => path),
    discardChanges: (ws, head) => changeTree(ws, (worktree) => discardChanges(worktree, checkSha(head))),
    emptyCommit: (ws, subject) => changeTree(ws, (worktree) => emptyCommit(worktree, subject)),
    revert: (ws, { sha, before }, subject) =>
      changeTree(ws, (worktree) => revert(worktree, { sha: checkSha(sha), before: checkSha(before) }, subject)),
    combinePulls(ws, pulls) {
      const pinned = pulls.map(({ pr, head }) => ({ pr, head: checkSha(head) }));
      return changeTree(ws, (worktree) => combinePulls(worktree, pinned));
    },
    pushCombined: (ws, combined, beforePush) =>
      changeTree(ws, (worktree) => pushCombined(worktree, combined, beforePush)),
    async remoteBranches(ws, pattern) {
      const tips = await (await open(ws)).transfer.tips(ws.remote, `refs/heads/${pattern}`);
      return new Map([...tips].map(([ref, sha]) => [ref.replace('refs/heads/', ''), sha]));
    },
    push: (ws, pushOptions = {}) => changeTree(ws, (worktree) => push(worktree, pushOptions)),
    update: (ws, method) => changeTree(ws, (worktree) => update(worktree, method)),
    contains: async (ws, sha) => contains(await open(ws), checkSha(sha)),
    isSameChange: (ws, first, second) =>
      read(ws, (context) => isSameChange(context, first, second)).catch((error: unknown) => {
        // A commit that was force-pushed away may be missing.
        if (!isRefused(error)) throw error;
        return false;
      }),
    baseSubjectsSince: (ws, head) => read(ws, (context) => baseSubjectsSince(context, head)),
    diff: (ws, diffOptions) => read(ws, (context) => readDiff(context, diffOptions)),
    changedPaths: (ws, head) => read(ws, (context) => readChangedPaths(context, head)),
    readBaseFiles: (ws, paths) => read(ws, (context) => readBaseFiles(context, paths)),
    listBaseFiles: (ws, dir) => read(ws, (context) => listBaseFiles(context, dir)),
    deleteRemoteBranch: (ws, expectedHead) =>
      change(ws, (context) => deleteRemoteBranch(context, checkSha(expectedHead))),
    fetch,
    holdsWork: (ws, { mergedHead } = {}) =>
      change(ws, (context) => holdsWork(context, mergedHead && checkSha(mergedHead))),
    remove: (ws, { mergedHead, force } = {}) =>
      change(ws, (context) => remove(context, mergedHead && checkSha(mergedHead), force)),
  };
}
