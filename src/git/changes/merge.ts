import { mergeMessages } from '../../domain/conventions/commits.ts';
import { readCommitStyle } from '../base-facts.ts';
import type { Worktree } from '../context.ts';
import { hookOutputOf } from '../process/run.ts';
import type { Conflict } from '../types.ts';
import { restore, withJournal } from '../worktree/rescue.ts';
import { readStatus } from '../worktree/status.ts';

/** These operations start and end with a clean worktree, and run the hooks. A conflict leaves the branch unmoved. */

/** `name` is the name for `theirs` in the merge message. */
export async function merge(
  worktree: Worktree,
  theirs: string,
  name: string,
  flags: string[] = [],
): Promise<Conflict | undefined> {
  const plain = ['--quiet', '--ff', '--commit', '--no-squash', '--no-edit', '--no-log', '--no-verify-signatures'];
  const { ws, tree } = worktree;
  const start = await tree.run(['rev-parse', 'HEAD']);
  let conflict: Conflict | undefined;
  for (const message of mergeMessages(await readCommitStyle(worktree), name, ws.branch)) {
    if (conflict && start !== (await tree.run(['rev-parse', 'HEAD'])))
      await tree.run(['checkout', '--quiet', '--detach', start]);
    // Unlike `git commit`, `git merge` adds no final newline, so a hook that appends a trailer would extend the subject.
    conflict = await combine(worktree, theirs, ['merge', ...plain, ...flags, '-m', `${message}\n`, theirs]);
    if (conflict?.refusal === undefined) break;
  }
  return conflict;
}

/** Replays the branch's commits after `from` on `onto`. */
export function rebase(worktree: Worktree, onto: string, from: string): Promise<Conflict | undefined> {
  return combine(worktree, onto, ['rebase', '--quiet', '--no-autosquash', '--no-fork-point', '--onto', onto, from]);
}

export function moveTo(worktree: Worktree, target: string): Promise<void> {
  return withJournal(worktree, () => restore(worktree, target));
}

function combine(worktree: Worktree, theirs: string, args: string[]): Promise<Conflict | undefined> {
  const { tree, refs } = worktree;
  return withJournal(worktree, async () => {
    const outcome = await tree.attempt(args, { hooks: true });
    if (outcome.code === 0) return undefined;
    const { unmerged, operation } = await readStatus(worktree);
    // When a hook refuses a merge commit, git leaves the merge in progress with no conflicts.
    const isRefused = unmerged.length === 0 && (operation === 'merge' || outcome.timedOut);
    if (unmerged.length === 0 && !isRefused) throw tree.failure(args, outcome);
    await restore(worktree, refs.branch);
    const paths = unmerged.map(({ path }) => path);
    return { kind: 'conflict', theirs, paths, ...(isRefused && { refusal: hookOutputOf(outcome) }) };
  });
}
