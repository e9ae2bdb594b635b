import { join } from 'node:path';
import type { Worktree } from '../context.ts';
import { clearStaleLocks } from '../process/locks.ts';
import { hookOutputOf, type Outcome } from '../process/run.ts';
import { updateState } from '../worktree/work-state.ts';
import { type Change, changedSince, fingerprintsOf, readChanges, runOnPaths } from './changes.ts';

const COMMIT = ['commit', '--quiet', '--cleanup=whitespace', '--allow-empty'];

/**
 * Commits what is staged, with the repository's hooks. If a hook changes files, they are staged and the commit runs
 * once more, again with hooks. Returns the hook's output if it refuses the commit.
 */
export async function commitWithHooks(worktree: Worktree, message: string): Promise<string | undefined> {
  const pending = await readChanges(worktree);
  const before = await fingerprintsOf(worktree, pending);
  const input = message.replaceAll('\0', '');
  const first = await tryCommit(worktree, [...COMMIT, '--file=-'], input);
  const isMade = first.code === 0;

  const others = new Set(pending.filter(({ isStaged }) => !isStaged).map(({ path }) => path));
  const changed = (await changedSince(worktree, await readChanges(worktree), before)).filter(
    ({ path, isUnstaged }) => isUnstaged && !others.has(path),
  );
  const fixed = changed.filter(({ isKnown }) => isKnown);
  // A new file, such as a report, is attributed to the hook and is not committed.
  const made = await fingerprintsOf(
    worktree,
    changed.filter(({ isKnown }) => !isKnown),
  );
  if (changed.length > fixed.length)
    await updateState(worktree.ws, ({ notAgents, fromSetUp }) => ({
      notAgents: { ...notAgents, ...made },
      fromSetUp: { ...fromSetUp, ...made },
    }));
  if (fixed.length === 0 || first.timedOut) return isMade ? undefined : hookOutputOf(first);

  await stage(worktree, fixed);
  const second = await tryCommit(worktree, [...COMMIT, ...(isMade ? ['--amend'] : []), '--file=-'], input);
  return second.code === 0 ? undefined : hookOutputOf(second);
}

/** Makes an empty commit, even if changes are staged. */
export async function commitEmpty(worktree: Worktree, message: string): Promise<string | undefined> {
  const outcome = await tryCommit(worktree, [...COMMIT, '--only', '--file=-'], message.replaceAll('\0', ''));
  return outcome.code === 0 ? undefined : hookOutputOf(outcome);
}

export function stage(worktree: Worktree, changes: Change[]): Promise<void> {
  return runOnPaths(
    worktree,
    ['add', '--all', '--force'],
    changes.filter(({ isUnstaged, isUnmerged }) => isUnstaged || isUnmerged),
  );
}

/** Exit code 1 is a hook's refusal. git's own failures are thrown. */
async function tryCommit({ tree, admin }: Worktree, args: string[], input: string): Promise<Outcome> {
  const outcome = await tree.attempt(args, { input, hooks: true });
  if (outcome.timedOut) await clearStaleLocks([join(admin, 'index.lock')]);
  else if (outcome.code !== 0 && outcome.code !== 1) throw tree.failure(args, outcome);
  return outcome;
}
