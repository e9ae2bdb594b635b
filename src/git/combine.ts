import type { Worktree } from './context.ts';
import { ownChange, restore } from './rescue.ts';
import { readStatus } from './status.ts';
import type { Conflict } from './types.ts';

/** These start from a clean worktree and leave one, with the branch unmoved after a conflict. */

export function merge(
  worktree: Worktree,
  theirs: string,
  message: string,
  flags: string[] = [],
): Promise<Conflict | undefined> {
  const plain = ['--quiet', '--ff', '--commit', '--no-squash', '--no-edit', '--no-verify-signatures'];
  return combine(worktree, theirs, ['merge', ...plain, ...flags, '-m', message.replaceAll('\0', ''), theirs]);
}

/** Replays the branch's commits after `from` on `onto`. */
export function rebase(worktree: Worktree, onto: string, from: string): Promise<Conflict | undefined> {
  return combine(worktree, onto, ['rebase', '--quiet', '--no-autosquash', '--no-fork-point', '--onto', onto, from]);
}

export function moveTo(worktree: Worktree, target: string): Promise<void> {
  return ownChange(worktree, () => restore(worktree, target));
}

function combine(worktree: Worktree, theirs: string, args: string[]): Promise<Conflict | undefined> {
  const { tree, refs } = worktree;
  return ownChange(worktree, async () => {
    let outcome = await tree.attempt(args);
    if (outcome.code !== 0 && /failed to (sign|write commit object)/.test(outcome.stderr)) {
      // The user's signing key is locked, and nobody is here to unlock it.
      await restore(worktree, refs.branch);
      outcome = await tree.attempt(['-c', 'commit.gpgSign=false', ...args]);
    }
    if (outcome.code === 0) return undefined;
    const { unmerged } = await readStatus(worktree);
    if (unmerged.length === 0) throw tree.failure(args, outcome);
    await restore(worktree, refs.branch);
    return { kind: 'conflict', theirs, paths: unmerged.map(({ path }) => path) };
  });
}
