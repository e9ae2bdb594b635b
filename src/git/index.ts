import { dirname, join } from 'node:path';
import { Mutex } from 'async-mutex';
import type { Confine } from '../agents/types.ts';
import { GruError } from '../domain/errors.ts';
import type { Runner } from '../os/run.ts';
import type { Context, Worktree } from './context.ts';
import { localEnv } from './environment.ts';
import {
  contains,
  emptyCommit,
  holdsWork,
  prepare,
  remove,
  requireWorktree,
  settledHead,
  update,
} from './lifecycle.ts';
import { clearMirrorLocks, fetchTips } from './mirror.ts';
import { deleteRemoteBranch, push } from './push.ts';
import { listBaseFiles, readBaseFiles, readChangedPaths, readDiff, readProgress } from './read.ts';
import { checkSha, refNames } from './refs.ts';
import { openRepository } from './repository.ts';
import { discardChanges } from './rescue.ts';
import { readSettings, type Settings } from './settings.ts';
import { settle } from './settle.ts';
import { readUncommittedPaths } from './status.ts';
import { createTransfer } from './transfer.ts';
import type { Git, Workspace } from './types.ts';

export type { Git } from './types.ts';

export interface GitOptions {
  env: NodeJS.ProcessEnv;
  /** Where commands that carry the credential run: best a place that agents cannot write. Default: by the mirror. */
  scratch?: string;
  /** For each git command, hooks included. Default: 10 minutes, and three times that for a fetch or push. */
  timeoutMs?: number;
  runner?: Runner;
  /** The sandbox for commands in a mirror or worktree, whose config and hooks an agent can write. */
  confine?(ws: Workspace, hooks: boolean): Promise<Confine | undefined>;
}

/** Make one for a Gru home: it is what makes operations on a mirror, and on a worktree, take turns. */
export function createGit({ env, scratch, confine, runner, timeoutMs = 600_000 }: GitOptions): Git {
  const queues = new Map<string, { mutex: Mutex; users: number }>();
  let settings: Settings | undefined;

  async function inTurn<T>(key: string, work: () => Promise<T>): Promise<T> {
    const queue = queues.get(key) ?? { mutex: new Mutex(), users: 0 };
    queues.set(key, queue);
    queue.users++;
    try {
      return await queue.mutex.runExclusive(work);
    } finally {
      if (--queue.users === 0) queues.delete(key);
    }
  }

  function loadSettings(): Promise<Settings> {
    return inTurn('settings', async () => {
      settings ??= await readSettings(env);
      return settings;
    });
  }

  async function open(ws: Workspace): Promise<Context> {
    const { identity, network } = await loadSettings();
    const local = { env: { ...localEnv(env), ...identity }, timeoutMs, runner };
    const sandbox = async (hooks: boolean): Promise<Confine | undefined> => confine?.(ws, hooks);
    const context: Context = {
      ws,
      refs: refNames(ws),
      mirror: openRepository({ gitDir: ws.mirror }, local, sandbox),
      transfer: createTransfer({
        env,
        network,
        mirror: ws.mirror,
        scratch: scratch ?? join(dirname(ws.mirror), '.transfers'),
        timeoutMs: 3 * timeoutMs,
        runner,
      }),
      openTree: (admin) => ({
        ...context,
        admin,
        tree: openRepository({ gitDir: admin, workTree: ws.checkout }, local, sandbox),
      }),
      exclusive: (work) => inTurn(ws.mirror, work),
    };
    return context;
  }

  function change<T>(ws: Workspace, work: (context: Context) => Promise<T>): Promise<T> {
    return inTurn(ws.checkout, async () => {
      const context = await open(ws);
      await clearMirrorLocks(context);
      return work(context);
    });
  }

  function changeTree<T>(ws: Workspace, work: (worktree: Worktree) => Promise<T>): Promise<T> {
    return change(ws, async (context) => work(await requireWorktree(context)));
  }

  /** A base that a person has retargeted, or a head that they have pushed, may not be in the mirror yet. */
  async function read<T>(ws: Workspace, work: (context: Context) => Promise<T>): Promise<T> {
    const context = await open(ws);
    try {
      return await work(context);
    } catch (error) {
      if (!(error instanceof GruError && error.kind === 'refused')) throw error;
      await change(ws, fetchTips);
      return work(context);
    }
  }

  return {
    prepare: (ws) => change(ws, prepare),
    settledHead: (ws) => change(ws, settledHead),
    async settle(ws, message) {
      await changeTree(ws, (worktree) => settle(worktree, message));
      return read(ws, readProgress);
    },
    progress: (ws) => read(ws, readProgress),
    uncommittedPaths: (ws) => changeTree(ws, readUncommittedPaths),
    discardChanges: (ws, head) => changeTree(ws, (worktree) => discardChanges(worktree, checkSha(head))),
    emptyCommit: (ws, message) => changeTree(ws, (worktree) => emptyCommit(worktree, message)),
    push: (ws, options = {}) => changeTree(ws, (worktree) => push(worktree, options)),
    update: (ws, method, message) => changeTree(ws, (worktree) => update(worktree, method, message)),
    contains: async (ws, sha) => contains(await open(ws), checkSha(sha)),
    diff: (ws, options) => read(ws, (context) => readDiff(context, options)),
    changedPaths: (ws, head) => read(ws, (context) => readChangedPaths(context, head)),
    readBaseFiles: (ws, paths) => read(ws, (context) => readBaseFiles(context, paths)),
    listBaseFiles: (ws, dir) => read(ws, (context) => listBaseFiles(context, dir)),
    deleteRemoteBranch: (ws, expectedHead) =>
      change(ws, (context) => deleteRemoteBranch(context, checkSha(expectedHead))),
    fetch: async (ws) => void (await change(ws, fetchTips)),
    holdsWork: (ws, { mergedHead } = {}) =>
      change(ws, (context) => holdsWork(context, mergedHead && checkSha(mergedHead))),
    remove: (ws, { mergedHead, force } = {}) =>
      change(ws, (context) => remove(context, mergedHead && checkSha(mergedHead), force)),
    identityEnv: async () => ({ ...(await loadSettings()).identity }),
  };
}
