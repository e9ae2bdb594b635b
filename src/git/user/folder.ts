import { join } from 'node:path';
import { GruError } from '../../domain/core/errors.ts';
import type { Confine } from '../../os/confine.ts';
import { exists } from '../../os/files.ts';
import { complaintOf, runGit } from '../process/run.ts';
import type { UpdateResult } from '../types.ts';

/** Runs git in the user's own clone, with the user's own settings. */
export interface FolderGit {
  run(...args: string[]): Promise<string>;
  /** Returns undefined if git exits with an error. */
  ask(...args: string[]): Promise<string | undefined>;
  /** Whether tracked files have changes, or something is in progress. */
  isBusy(): Promise<boolean>;
  abortRebase(): Promise<void>;
  /** After a conflict the branch is where it was. */
  rebase(branch: string, onto: string): Promise<UpdateResult>;
  contains(branch: string, sha: string): Promise<boolean>;
}

const REBASING = ['rebase-merge', 'rebase-apply'];

export function openFolder(path: string, env: NodeJS.ProcessEnv, confine?: Confine): FolderGit {
  const options = { env: { ...env, GIT_TERMINAL_PROMPT: '0', GIT_EDITOR: 'true' }, timeoutMs: 600_000, confine };
  async function run(...args: string[]): Promise<string> {
    const outcome = await runGit(['-C', path, ...args], options);
    if (outcome.code === 0) return outcome.stdout.trim();
    throw new GruError(
      'refused',
      `git ${args.find((arg) => /^[a-z][a-z-]*$/.test(arg))} failed in ${path}: ${complaintOf(outcome)}.`,
    );
  }
  async function ask(...args: string[]): Promise<string | undefined> {
    const { code, stdout } = await runGit(['-C', path, ...args], options);
    return code === 0 ? stdout.trim() : undefined;
  }
  async function has(names: string[]): Promise<boolean> {
    const dir = await run('rev-parse', '--absolute-git-dir');
    return (await Promise.all(names.map((name) => exists(join(dir, name))))).includes(true);
  }
  const git: FolderGit = {
    run,
    ask,
    isBusy: async () =>
      (await has([...REBASING, 'MERGE_HEAD', 'CHERRY_PICK_HEAD', 'REVERT_HEAD'])) ||
      (await run('status', '--porcelain', '--untracked-files=no')) !== '',
    async abortRebase() {
      if (await has(REBASING)) await run('rebase', '--abort');
    },
    contains: async (branch, sha) =>
      !(await git.isBusy()) && (await ask('merge-base', '--is-ancestor', sha, `refs/heads/${branch}`)) !== undefined,
    async rebase(branch, onto) {
      // No rebase was in progress when the task began, so any rebase now was left by a killed attempt.
      await git.abortRebase();
      if ((await ask('branch', '--show-current')) !== branch || (await git.isBusy()))
        throw new GruError('refused', `${path} is no longer clean and on ${branch}.`);
      if (await git.contains(branch, onto)) return { kind: 'current' };
      try {
        await run('rebase', '--quiet', '--no-autosquash', '--no-fork-point', onto);
        return { kind: 'updated' };
      } catch (error) {
        const paths = (await run('diff', '--name-only', '-z', '--diff-filter=U')).split('\0').filter(Boolean);
        await git.abortRebase();
        if (paths.length === 0) throw error;
        return { kind: 'conflict', theirs: onto, paths };
      }
    },
  };
  return git;
}
