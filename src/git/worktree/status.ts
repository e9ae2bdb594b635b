import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { exists } from '../../os/files.ts';
import type { Worktree } from '../context.ts';

export type Operation = 'rebase' | 'am' | 'merge' | 'cherry-pick' | 'revert';

export interface Status {
  /** Undefined on a branch without commits. */
  head: string | undefined;
  onBranch: boolean;
  operation: Operation | undefined;
  /** `sides` is git's two-letter code, such as `UU` for a file that both changed. */
  unmerged: { path: string; sides: string }[];
  /** Counts untracked files too. */
  dirty: boolean;
}

/** Files in a worktree's git directory that show an operation under way. */
export const OPERATION_FILES: Readonly<Record<string, Operation>> = {
  'rebase-merge': 'rebase',
  'rebase-apply': 'rebase',
  MERGE_HEAD: 'merge',
  REVERT_HEAD: 'revert',
  CHERRY_PICK_HEAD: 'cherry-pick',
  sequencer: 'cherry-pick',
};

export async function readStatus({ ws, tree, admin }: Worktree): Promise<Status> {
  const flags = ['--porcelain=v2', '-z', '--branch', '--no-renames', '-unormal', '--ignore-submodules=dirty'];
  const rows = await tree.list(['--no-optional-locks', 'status', ...flags]);
  return {
    head: rows.find((row) => row.startsWith('# branch.oid '))?.match(/[0-9a-f]{40,}/)?.[0],
    onBranch: rows.includes(`# branch.head ${ws.branch}`),
    operation: await operationIn(admin),
    unmerged: rows
      .filter((row) => row.startsWith('u '))
      .map((row) => ({ sides: row.slice(2, 4), path: row.split(' ').slice(10).join(' ') })),
    dirty: rows.some((row) => !row.startsWith('#')),
  };
}

/** The head if `isOnBranch` would hold. Unlike `readStatus` it does not scan the files, which is slow in a big worktree. */
export async function readBranchHead({ refs, tree, admin }: Worktree): Promise<string | undefined> {
  const args = ['rev-parse', 'HEAD', '--symbolic-full-name', 'HEAD', '--'];
  const outcome = await tree.attempt(args);
  if (outcome.code === undefined) throw tree.failure(args, outcome);
  const [head, ref] = outcome.stdout.split('\n');
  return outcome.code === 0 && ref === refs.branch && !(await operationIn(admin)) ? head : undefined;
}

/** On its branch, with no merge or rebase under way. */
export function isOnBranch({ head, onBranch, operation }: Status): boolean {
  return head !== undefined && onBranch && !operation;
}

async function operationIn(admin: string): Promise<Operation | undefined> {
  const names = await readdir(admin);
  const found = Object.entries(OPERATION_FILES).find(([name]) => names.includes(name))?.[1];
  return found === 'rebase' && (await exists(join(admin, 'rebase-apply', 'applying'))) ? 'am' : found;
}
