import { isAmong } from '../domain/by-products.ts';
import { commitMessage, mergeMessages } from '../domain/conventions/commits.ts';
import { readBaseFacts, readCommitStyle } from './base-facts.ts';
import { byProductsIn, type Change, readChanges, runOnPaths } from './changes.ts';
import { commitWithHooks, stage } from './commit.ts';
import type { Worktree } from './context.ts';
import { exclude } from './own-repository.ts';
import { readProgress } from './read.ts';
import { markedSince, recover } from './recover.ts';
import { agentsChanges } from './runs.ts';
import { setAside } from './set-aside.ts';
import type { Status } from './status.ts';
import { syncSubmodules } from './submodules.ts';
import { readTips } from './tips.ts';
import type { Concluded, RunEnding } from './types.ts';
import { CLOSED, readState, updateState, type WorkState } from './work-state.ts';

const MAX_PATHS = 100;
const MAX_LEFT_OUT = 1000;

/**
 * What the agent committed is the change. Gru commits only for an agent that never does, and what the `after_run`
 * hook changed. Anything else that looks like work goes back to the agent once, and is then set aside.
 */
export async function concludeRun(worktree: Worktree, ending: RunEnding): Promise<Concluded> {
  const { ws } = worktree;
  const before = await readState(ws);
  if (!before.isOpen) return { ...(await readProgress(worktree)), leftOut: [] };
  const status = await recover(worktree, { keepMerge: true });
  const commitsItself = await noteCommitter(worktree, before, status, ending);
  const obstacle =
    status.dirty || status.operation ? await dealWithChanges(worktree, status, ending, commitsItself) : undefined;
  await updateState(ws, obstacle ? { obstacle: obstacle === 'wait' ? undefined : obstacle } : CLOSED);
  const [progress, { leftOut }] = await Promise.all([readProgress(worktree), readState(ws)]);
  return {
    ...progress,
    obstacle: obstacle === 'wait' ? undefined : obstacle,
    leftOut: leftOut.slice(before.leftOut.length).map(({ path }) => path),
  };
}

/** Whether this agent has ever made a commit of its own here. */
async function noteCommitter(
  worktree: Worktree,
  state: WorkState,
  { head }: Status,
  ending: RunEnding,
): Promise<boolean> {
  const { ws, tree, refs } = worktree;
  if (state.committers.includes(ending.agent)) return true;
  if (!head || head === state.headBefore || state.isCommitting || ending.wasResolving) return false;
  const earlier = [refs.base, refs.seen, ...(state.headBefore ? [state.headBefore] : [])];
  if (!(await tree.run(['rev-list', '-1', '--no-merges', '--ignore-missing', head, '--not', ...earlier]))) return false;
  await updateState(ws, { committers: [...state.committers, ending.agent] });
  return true;
}

async function dealWithChanges(
  worktree: Worktree,
  status: Status,
  ending: RunEnding,
  commitsItself: boolean,
): Promise<WorkState['obstacle'] | 'wait'> {
  const { ws } = worktree;
  const isMerging = status.operation === 'merge';
  const { changes, work } = await readWork(worktree, isMerging);
  const { fromHook, leftOut, obstacle: earlier } = await readState(ws);
  // An agent that has been asked, and has no commit to show at all, cannot commit either.
  const cannotCommit = async (): Promise<boolean> =>
    earlier?.kind === 'hook' || (ending.leftovers === 'set-aside' && !(await readProgress(worktree)).changesSomething);
  const takesAll = !commitsItself && (ending.mayOnlyEdit || (await cannotCommit()));
  const isOfMerge = ({ isStaged, isUnmerged }: Change): boolean => isMerging && (isStaged || isUnmerged);
  const taken = work.filter((change) => takesAll || fromHook.includes(change.path) || isOfMerge(change));

  if (taken.length > 0 || isMerging) {
    const kept = new Set(taken);
    await runOnPaths(
      worktree,
      ['reset', '--quiet'],
      changes.filter((each) => each.isStaged && !kept.has(each) && !isMerging),
    );
    await stage(worktree, taken);
    const output = await commit(worktree, ending, isMerging);
    if (output !== undefined) return { kind: 'hook', step: 'commit', output };
  }

  const left = work.filter((change) => !taken.includes(change));
  const paths = new Set(left.map(({ path }) => path));
  if (paths.size === 0) return undefined;
  if (ending.leftovers === 'wait') return 'wait';
  // Such as a lock file that every install writes again.
  const wasAsked = left.every(({ path, isKnown }) => !isKnown && leftOut.some((each) => each.path === path));
  if (ending.leftovers === 'ask' && !wasAsked) return { kind: 'uncommitted', paths: [...paths].slice(0, MAX_PATHS) };
  await leaveOut(
    worktree,
    (await readChanges(worktree)).filter(({ path }) => paths.has(path)),
  );
  return undefined;
}

/** The agent's uncommitted changes, less by-products and files with conflict markers, which are dealt with here. */
async function readWork(worktree: Worktree, isMerging: boolean): Promise<{ changes: Change[]; work: Change[] }> {
  const { gitDir } = worktree;
  const { base } = await readTips(worktree);
  // A submodule that lags behind a merge is no change of the agent's.
  if (base && (await readBaseFacts(worktree, base)).hasSubmodules) await syncSubmodules(worktree, base);
  const all = await readChanges(worktree);
  const touched = await agentsChanges(worktree, all);
  // What a merge has staged is the other side's, whatever it looks like.
  const byProducts = await byProductsIn(
    worktree,
    touched.filter(({ isStaged }) => !(isMerging && isStaged)),
  );
  const isByProduct = ({ path }: Change): boolean => isAmong(path, byProducts);
  await noteLeftOut(worktree, byProducts);
  await exclude(
    gitDir,
    byProducts.map(({ path }) => path),
  );
  await runOnPaths(
    worktree,
    ['reset', '--quiet'],
    touched.filter((change) => change.isKnown && isByProduct(change)),
  );
  // Markers outlive their merge after a `git stash pop` or a `git reset`.
  const marked = !isMerging && touched.some(({ isKnown }) => isKnown) ? await markedSince(worktree, 'HEAD') : [];
  const isMarked = ({ path }: Change): boolean => marked.includes(path);
  await leaveOut(worktree, touched.filter(isMarked));
  const isLeft = (change: Change): boolean => !isByProduct(change) && !isMarked(change);
  return { changes: all.filter(isLeft), work: touched.filter(isLeft) };
}

/** The hook's output, if one refuses. */
async function commit(
  worktree: Worktree,
  { subject, type }: RunEnding,
  isMerging: boolean,
): Promise<string | undefined> {
  const { ws, tree } = worktree;
  if (!isMerging && (await tree.ask(['diff', '--cached', '--quiet']))) return undefined;
  const style = await readCommitStyle(worktree);
  await updateState(ws, { isCommitting: true });
  let output: string | undefined;
  for (const message of isMerging ? mergeMessages(style, ws.base, ws.branch) : [commitMessage(style, subject, type)]) {
    output = await commitWithHooks(worktree, message);
    if (output === undefined) break;
  }
  await updateState(ws, { isCommitting: false, headBefore: await tree.run(['rev-parse', 'HEAD']) });
  return output;
}

async function leaveOut(worktree: Worktree, changes: Change[]): Promise<void> {
  await noteLeftOut(
    worktree,
    changes.map(({ path }) => ({ path, kind: 'moved' })),
  );
  await setAside(worktree, changes);
}

async function noteLeftOut({ ws }: Worktree, entries: WorkState['leftOut']): Promise<void> {
  if (entries.length > 0)
    await updateState(ws, ({ leftOut }) => ({ leftOut: [...leftOut, ...entries].slice(0, MAX_LEFT_OUT) }));
}
