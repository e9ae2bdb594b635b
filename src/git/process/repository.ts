import { dirname } from 'node:path';
import { GruError } from '../../domain/core/errors.ts';
import type { Confine } from '../../os/confine.ts';
import { complaintOf, type Outcome, type RunOptions, runGit } from './run.ts';

export interface CallOptions extends Partial<RunOptions> {
  /** Set this when making or publishing a commit. A checkout must run no hooks, because the code may be untrusted. */
  hooks?: boolean;
}

/** Git without the credential, in one mirror or worktree. */
export interface Repository {
  /** Never throws for an exit code. */
  attempt(args: string[], options?: CallOptions): Promise<Outcome>;
  /** Stdout without its final newline. */
  run(args: string[], options?: CallOptions): Promise<string>;
  /** For commands that exit with 0 for yes and 1 for no. */
  ask(args: string[]): Promise<boolean>;
  /** The entries of a command that was given `-z`. */
  list(args: string[]): Promise<string[]>;
  isAncestor(ancestor: string, descendant: string): Promise<boolean>;
  /** Updates the refs atomically. Undefined deletes a ref. */
  setRefs(refs: Record<string, string | undefined>): Promise<void>;
  /** The refs that match, by name. */
  readRefs(patterns: string[]): Promise<Map<string, string>>;
  failure(args: string[], outcome: Outcome): GruError;
}

/** Overrides whatever in the user's or the agent's config would change what Gru's commands do or print. */
const CONFIG = [
  'gc.auto=0',
  'maintenance.auto=false',
  'core.fsmonitor=false',
  'core.quotePath=false',
  'core.useReplaceRefs=false',
  'color.ui=false',
  'log.showSignature=false',
  'i18n.logOutputEncoding=UTF-8',
  'rerere.enabled=false',
  'rebase.updateRefs=false',
  'submodule.recurse=false',
  // Commits are signed before the push, where the key is.
  'commit.gpgSign=false',
  // Gru transfers LFS objects itself, so give the filter a URL that fails at once.
  'lfs.url=file:///dev/null',
].flatMap((setting) => ['-c', setting]);

/** `folder` is for a checkout whose git directory is not known, such as a submodule's. */
export type Location = { gitDir: string; workTree?: string } | { folder: string };

/** Git is told where to stop searching, so it never uses a repository that contains the Gru home. */
export function openRepository(
  location: Location,
  defaults: Pick<RunOptions, 'env' | 'timeoutMs'>,
  sandbox: (hooks: boolean) => Promise<Confine | undefined>,
): Repository {
  const locationFlags = locationArgs(location);
  const name = 'folder' in location ? location.folder : (location.workTree ?? location.gitDir);
  const ceiling = 'folder' in location && { GIT_CEILING_DIRECTORIES: dirname(location.folder) };
  const repository: Repository = {
    attempt: async (args, { hooks = false, env, ...options } = {}) =>
      runGit([...locationFlags, ...CONFIG, ...(hooks ? [] : ['-c', 'core.hooksPath=/dev/null']), ...args], {
        ...defaults,
        ...options,
        confine: await sandbox(hooks),
        env: { ...defaults.env, ...ceiling, ...env },
      }),
    async run(args, options) {
      const outcome = await repository.attempt(args, options);
      if (outcome.code !== 0) throw repository.failure(args, outcome);
      return outcome.stdout.replace(/\n$/, '');
    },
    async ask(args) {
      const outcome = await repository.attempt(args);
      if (outcome.code !== 0 && outcome.code !== 1) throw repository.failure(args, outcome);
      return outcome.code === 0;
    },
    list: async (args) => (await repository.run(args)).split('\0').filter(Boolean),
    isAncestor: async (ancestor, descendant) =>
      ancestor === descendant || repository.ask(['merge-base', '--is-ancestor', ancestor, descendant]),
    async setRefs(refs) {
      const lines = Object.entries(refs).map(([ref, sha]) => (sha ? `update ${ref} ${sha}\n` : `delete ${ref}\n`));
      if (lines.length > 0) await repository.run(['update-ref', '--no-deref', '--stdin'], { input: lines.join('') });
    },
    async readRefs(patterns) {
      const rows = await repository.run(['for-each-ref', '--format=%(refname) %(objectname)', ...patterns]);
      return new Map([...rows.matchAll(/^(.+) (\w+)$/gm)].map(([, ref = '', sha = '']) => [ref, sha]));
    },
    failure(args, outcome) {
      const command = args.find((arg) => /^[a-z][a-z-]*$/.test(arg));
      const what = `git ${command} failed in ${name}: ${complaintOf(outcome)}.`;
      return outcome.code === undefined || /\.lock'?: File exists|could not lock|No space left/.test(outcome.stderr)
        ? new GruError('passing', `${what} Gru will try again.`)
        : new GruError('refused', `${what} Fix the cause of that error, then resume.`);
    },
  };
  return repository;
}

function locationArgs(location: Location): string[] {
  if ('folder' in location) return ['-C', location.folder];
  const { gitDir, workTree } = location;
  return [`--git-dir=${gitDir}`, ...(workTree ? ['-C', workTree, `--work-tree=${workTree}`] : [])];
}
