import { readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { merge, moveTo } from './combine.ts';
import type { Worktree } from './context.ts';
import { clearStaleLocks } from './locks.ts';
import { readTips } from './mirror.ts';
import { rescue } from './rescue.ts';
import { isSettled, OPERATION_FILES, readStatus, type Status } from './status.ts';

const MARKER = '^(<{7}|>{7}) ';

/** Leaves the worktree clean and on its branch. Whatever cannot be committed is kept under a rescue ref. */
export async function settle(worktree: Worktree, message: string): Promise<void> {
  let status = await readStatus(worktree);
  if (isSettled(status)) return;
  if (status.operation && !(status.operation === 'merge' && (await isResolved(worktree, status)))) {
    await abort(worktree, status);
    status = await readStatus(worktree);
  }
  if (status.dirty || status.operation) await commitAll(worktree, status, message);
  if (!status.onBranch) await returnToBranch(worktree);
}

/** Commits what is staged with the repository's hooks, and without them or a signature if that fails. */
async function commit(worktree: Worktree, message: string): Promise<void> {
  const { tree, admin } = worktree;
  const args = ['commit', '--quiet', '--cleanup=whitespace', '--allow-empty-message', '--file=-'];
  const input = message.replaceAll('\0', '');
  const { code } = await tree.attempt(args, { input, hooks: true });
  if (code === undefined) await clearStaleLocks([join(admin, 'index.lock')]);
  // A hook may have reformatted files, whether it then agreed or not.
  const { dirty, operation } = await readStatus(worktree);
  if (dirty) await stageAll(worktree);
  const staged = dirty && !(await tree.ask(['diff', '--cached', '--quiet']));
  if (staged || operation) {
    await tree.run([...args, '--no-gpg-sign'], { input });
  }
}

async function commitAll(worktree: Worktree, status: Status, message: string): Promise<void> {
  const { tree } = worktree;
  await stageAll(worktree);
  // Markers outlive their merge after a `git stash pop` or a `git reset`.
  const marked = status.head && !status.operation ? await markedSince(worktree, 'HEAD') : [];
  if (marked.length > 0) {
    await rescue(worktree, status);
    const paths = ['--pathspec-from-file=-', '--pathspec-file-nul'];
    await tree.run(['--literal-pathspecs', 'restore', '--source=HEAD', '--staged', '--worktree', ...paths], {
      input: marked.join('\0'),
    });
  }
  await commit(worktree, message);
}

/** Exit code 1 means that a path was passed over, such as a nested repository without commits. */
async function stageAll({ tree }: Worktree): Promise<void> {
  await tree.ask(['add', '--all', '--ignore-errors']);
}

/** An edited text file counts as resolved without `git add`. A deletion or a binary file shows no such evidence. */
async function isResolved(worktree: Worktree, { unmerged }: Status): Promise<boolean> {
  for (const { path, sides } of unmerged) {
    const content = await contentOf(worktree, path);
    if (!['UU', 'AA'].includes(sides) || content === undefined || content.includes('\0')) return false;
  }
  const [ours, theirs] = await Promise.all([markedSince(worktree, 'HEAD'), markedSince(worktree, 'MERGE_HEAD')]);
  return !ours.some((path) => theirs.includes(path));
}

/** Files with conflict markers that `commit` does not have. */
async function markedSince(worktree: Worktree, commit: string): Promise<string[]> {
  const flags = ['--name-only', '-z', '--no-textconv', '--find-renames', `-G${MARKER}`];
  const marked: string[] = [];
  for (const path of await worktree.tree.list(['diff', ...flags, commit, '--'])) {
    if (new RegExp(MARKER, 'm').test((await contentOf(worktree, path)) ?? '')) marked.push(path);
  }
  return marked;
}

function contentOf({ ws }: Worktree, path: string): Promise<string | undefined> {
  return readFile(join(ws.checkout, path), 'latin1').catch(() => undefined);
}

async function abort(worktree: Worktree, status: Status): Promise<void> {
  const { tree, refs, admin } = worktree;
  await rescue(worktree, status);
  const { code } = await tree.attempt([String(status.operation), '--abort']);
  // Git cannot abort an operation whose own records a kill cut short.
  if (code !== 0) await moveTo(worktree, refs.branch);
  for (const name of Object.keys(OPERATION_FILES)) await rm(join(admin, name), { recursive: true, force: true });
}

async function returnToBranch(worktree: Worktree): Promise<void> {
  const { ws, refs, tree } = worktree;
  const [status, { branch, base }] = await Promise.all([readStatus(worktree), readTips(worktree)]);
  const { head } = status;
  if (!head) return moveTo(worktree, refs.branch);
  const onlyLooked = branch && ((await tree.isAncestor(head, branch)) || (base && (await tree.isAncestor(head, base))));
  if (onlyLooked) return moveTo(worktree, branch);

  if (branch && !(await tree.isAncestor(branch, head))) {
    // Where the two lines of work clash, the later one wins. If git cannot do even that, the rescue ref has it.
    await rescue(worktree, status);
    const conflict = await merge(worktree, branch, `Merge branch '${ws.branch}'`, ['--strategy-option=ours']);
    if (conflict) return;
  }
  await tree.run(['checkout', '--quiet', '-B', ws.branch]);
}
