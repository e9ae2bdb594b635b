import { isAmong } from '../../domain/branch/by-products.ts';
import { commitMessage, mergeMessages } from '../../domain/conventions/commits.ts';
import { readCommitStyle } from '../base-facts.ts';
import type { Worktree } from '../context.ts';
import { readBase, readProgress } from '../read.ts';
import { findEditsInSubmodules, syncSubmodules } from '../remote/submodules.ts';
import type { Concluded, Progress, RunEnding } from '../types.ts';
import { exclude } from '../worktree/own-repository.ts';
import { markedSince, recover } from '../worktree/recover.ts';
import { CLOSED, readState, updateState, type WorkState } from '../worktree/work-state.ts';
import { agentsChanges, noteWhatIsLeft } from './attribution.ts';
import { byProductsIn, type Change, findMoved, fingerprintsOf, readChanges, runOnPaths } from './changes.ts';
import { commitWithHooks, stage } from './commit.ts';
import { setAside, whileParked } from './set-aside.ts';

const MAX_PATHS = 100;
const MAX_LEFT_OUT = 1000;

/**
 * Deals with what an agent left uncommitted. Normally only the agent's own commits count. Gru commits only for an agent
 * that never commits, and for changes made by the `after_run` hook. For any other uncommitted work, Gru asks the agent
 * once and then sets the files aside.
 */
export async function concludeRun(worktree: Worktree, ending: RunEnding): Promise<Concluded> {
  const { ws } = worktree;
  if (!(await readState(ws)).isOpen) return { ...(await readBranch(worktree)), leftOut: [] };
  const { dirty, operation } = await recover(worktree, { keepMerge: true });
  await forgetCommitted(worktree);
  const before = await readState(ws);
  const edits = await findEditsInSubmodules(worktree);
  await noteLeftOut(
    worktree,
    edits.map((path) => ({ path, kind: 'submodule' })),
  );
  const obstacle = dirty || operation ? await handleUncommitted(worktree, ending, operation === 'merge') : undefined;
  await updateState(ws, obstacle ? { obstacle: obstacle === 'wait' ? undefined : obstacle } : CLOSED);
  if (obstacle) await noteWhatIsLeft(worktree);
  const [branch, { leftOut }] = await Promise.all([readBranch(worktree), readState(ws)]);
  return {
    ...branch,
    obstacle: obstacle === 'wait' ? undefined : obstacle,
    leftOut: leftOut.slice(before.leftOut.length).map(({ path }) => path),
  };
}

async function readBranch(worktree: Worktree): Promise<Progress & Pick<Concluded, 'style'>> {
  const [progress, style] = await Promise.all([readProgress(worktree), readCommitStyle(worktree)]);
  return { ...progress, style };
}

async function handleUncommitted(
  worktree: Worktree,
  ending: RunEnding,
  isMerging: boolean,
): Promise<WorkState['obstacle'] | 'wait'> {
  const { ws, tree } = worktree;
  // Sync submodules first, so that one that is behind after a merge does not look like the agent's change.
  await syncSubmodules(worktree, await readBase(worktree));
  const theirs = new Set(
    isMerging ? await tree.list(['diff', '--name-only', '--no-renames', '-z', 'HEAD...MERGE_HEAD', '--']) : [],
  );
  const { changes, work } = await readWork(worktree, theirs, isMerging);
  const { fromHook, leftOut, committers, editors, openedAt, obstacle: earlier } = await readState(ws);
  const neverCommits = !committers.includes(ending.agent);
  const wasWarned = earlier?.kind === 'uncommitted' && earlier.willCommit === true;
  const isEditor = neverCommits && (ending.mayOnlyEdit || wasWarned || editors.includes(ending.agent));
  if (isEditor) await updateState(ws, { editors: [...new Set([...editors, ending.agent])] });
  // An agent may commit in one task and only edit in another. Require an edit, since new files may be scratch files.
  const hasOnlyEdited =
    ending.mayOnlyEdit &&
    ending.leftovers === 'ask' &&
    !isMerging &&
    work.some(({ isNew }) => !isNew) &&
    openedAt === (await tree.run(['rev-parse', 'HEAD']));
  const takesAll = isEditor || hasOnlyEdited;
  const isPartOfMerge = ({ isStaged, isUnmerged, isNew }: Change): boolean =>
    isMerging && (isUnmerged || (isStaged && !isNew));
  const taken = new Set([
    ...work.filter((change) => takesAll || fromHook.includes(change.path) || isPartOfMerge(change)),
    ...changes.filter(({ path, isStaged }) => isStaged && theirs.has(path)),
  ]);

  if (taken.size > 0 || isMerging) {
    await stage(worktree, [...taken]);
    // Move the other changes out of the worktree during the commit, because a hook may run `git add -A`.
    const others = changes.filter((change) => !taken.has(change));
    await runOnPaths(
      worktree,
      ['reset', '--quiet'],
      others.filter(({ isStaged, isSubmodule }) => isStaged && isSubmodule),
    );
    const output = await whileParked(worktree, () => commit(worktree, ending, isMerging), others);
    if (output !== undefined) return { kind: 'hook', step: 'commit', output };
  }

  const left = work.filter((change) => !taken.has(change));
  if (left.length === 0) return undefined;
  if (ending.leftovers === 'wait') return 'wait';
  // Do not ask again about files already left out with the same content, such as a lock file that each install writes.
  const contents = await fingerprintsOf(worktree, left);
  const wasAsked = left.every(({ path }) =>
    leftOut.some((each) => each.path === path && each.content === contents[path]),
  );
  if (ending.leftovers === 'ask' && !wasAsked) {
    // An agent that has committed no change at all may be unable to commit, so Gru will commit for it next time.
    const willCommit = neverCommits && !(await readProgress(worktree)).changesSomething;
    return {
      kind: 'uncommitted',
      paths: left.slice(0, MAX_PATHS).map(({ path }) => path),
      ...(willCommit && { willCommit }),
    };
  }
  await leaveOut(
    worktree,
    (await readChanges(worktree)).filter(({ path }) => Object.hasOwn(contents, path)),
  );
  return undefined;
}

/**
 * Returns the agent's uncommitted changes, after leaving out by-products and files with conflict markers. `theirs`
 * lists the paths that a merge in progress brings in, which are never treated as by-products.
 */
async function readWork(
  worktree: Worktree,
  theirs: Set<string>,
  isMerging: boolean,
): Promise<{ changes: Change[]; work: Change[] }> {
  const all = await readChanges(worktree);
  const touched = await agentsChanges(worktree, all);
  const moved = await findMoved(worktree, touched);
  const own = new Set(touched.filter(({ path, isNew }) => isNew && !theirs.has(path) && !moved.includes(path)));
  const byProducts = await byProductsIn(worktree, [...own]);
  const isByProduct = (change: Change): boolean => own.has(change) && isAmong(change.path, byProducts);
  await noteLeftOut(worktree, byProducts);
  await exclude(
    worktree.gitDir,
    byProducts.map(({ path }) => path),
  );
  await runOnPaths(
    worktree,
    ['reset', '--quiet'],
    touched.filter((change) => change.isKnown && isByProduct(change)),
  );
  // Conflict markers can remain with no merge in progress, after a `git stash pop` or a `git reset`.
  const marked = !isMerging && touched.some(({ isKnown }) => isKnown) ? await markedSince(worktree, 'HEAD') : [];
  const isMarked = ({ path }: Change): boolean => marked.includes(path);
  await leaveOut(worktree, touched.filter(isMarked));
  const isLeft = (change: Change): boolean => !isByProduct(change) && !isMarked(change);
  return { changes: all.filter(isLeft), work: touched.filter(isLeft) };
}

/** Returns the hook's output if a hook refuses the commit. */
async function commit(
  worktree: Worktree,
  { subject, type }: RunEnding,
  isMerging: boolean,
): Promise<string | undefined> {
  const { ws, tree } = worktree;
  if (!isMerging && (await tree.ask(['diff', '--cached', '--quiet']))) return undefined;
  const style = await readCommitStyle(worktree);
  let output: string | undefined;
  for (const message of isMerging ? mergeMessages(style, ws.base, ws.branch) : [commitMessage(style, subject, type)]) {
    output = await commitWithHooks(worktree, message);
    if (output === undefined) break;
  }
  return output;
}

/** Removes from `leftOut` the paths that an earlier run left out and this run has committed. */
async function forgetCommitted({ ws, tree }: Worktree): Promise<void> {
  const { leftOut, openedAt } = await readState(ws);
  if (leftOut.length === 0 || !openedAt) return;
  const committed = await tree.list(['diff', '--name-only', '--no-renames', '-z', openedAt, 'HEAD', '--']);
  await updateState(ws, { leftOut: leftOut.filter((entry) => !committed.some((path) => isAmong(path, [entry]))) });
}

async function leaveOut(worktree: Worktree, changes: Change[]): Promise<void> {
  const contents = await fingerprintsOf(worktree, changes);
  await noteLeftOut(
    worktree,
    changes.map(({ path }) => ({ path, kind: 'moved', content: contents[path] })),
  );
  await setAside(worktree, changes);
}

async function noteLeftOut({ ws }: Worktree, entries: WorkState['leftOut']): Promise<void> {
  if (entries.length === 0) return;
  await updateState(ws, ({ leftOut }) => {
    const fresh = entries.filter(
      ({ path, content }) => !leftOut.some((old) => old.path === path && old.content === content),
    );
    return { leftOut: [...leftOut, ...fresh].slice(0, MAX_LEFT_OUT) };
  });
}
