import { isAmong } from '../../domain/branch/by-products.ts';
import type { Worktree } from '../context.ts';
import { exclude } from '../worktree/own-repository.ts';
import { readStatus } from '../worktree/status.ts';
import { readState, updateState } from '../worktree/work-state.ts';
import { byProductsIn, type Change, changedSince, type Fingerprints, fingerprintsOf, readChanges } from './changes.ts';

// Separates an agent's changes from other changes, by comparing the worktree before and after each run and hook.

/** An interrupted run is still open, so the changes that it left remain attributed to the agent. */
export async function beginRun(worktree: Worktree, readOnlyRun: string | undefined): Promise<void> {
  const { ws } = worktree;
  const state = await readState(ws);
  if (readOnlyRun && state.readOnly?.run === readOnlyRun) return;
  const { head, dirty } = await readStatus(worktree);
  if (dirty && !state.isOpen) await excludeInstalledHooks(worktree);
  const files = dirty ? await snapshot(worktree) : {};
  if (readOnlyRun) return updateState(ws, { readOnly: { run: readOnlyRun, files } });
  const { isOpen, leftAtExit } = state;
  const sinceExit = Object.entries(files).filter(([path]) => leftAtExit && !leftAtExit.includes(path));
  await updateState(ws, {
    ...(isOpen
      ? { notAgents: { ...state.notAgents, ...Object.fromEntries(sinceExit) } }
      : { isOpen: true, openedAt: head, notAgents: files }),
    headBefore: state.headBefore ?? head,
    leftAtExit: undefined,
    beforeHook: undefined,
    // Drop the read-only snapshot, so that a resumed read-only run does not undo a person's work from a takeover.
    readOnly: undefined,
  });
}

/** Records whether the agent made a commit itself, and which paths it left uncommitted. */
export async function endRun(worktree: Worktree, agent: string | undefined): Promise<void> {
  const { ws, tree, refs } = worktree;
  const { isOpen, headBefore, committers } = await readState(ws);
  if (!isOpen || !headBefore) return;
  const made = ['rev-list', '-1', '--no-merges', '--ignore-missing', 'HEAD', '--not', headBefore, refs.base, refs.seen];
  const mayBeNew = agent && !committers.includes(agent);
  const [ownCommit, changes] = await Promise.all([mayBeNew ? tree.run(made) : '', readChanges(worktree)]);
  await updateState(ws, {
    headBefore: undefined,
    leftAtExit: changes.map(({ path }) => path),
    ...(mayBeNew && ownCommit !== '' && { committers: [...committers, agent] }),
  });
}

/** Updates `leftAtExit` after Gru itself has changed the uncommitted files of a run that stays open. */
export async function noteWhatIsLeft(worktree: Worktree): Promise<void> {
  const now = (await readChanges(worktree)).map(({ path }) => path);
  await updateState(worktree.ws, ({ leftAtExit }) => ({ leftAtExit: leftAtExit && now }));
}

/**
 * Keeps an existing snapshot: a killed hook is run again, and the changes of its first attempt count as its own too.
 */
export async function beginHook(worktree: Worktree): Promise<void> {
  if (!(await readState(worktree.ws)).beforeHook)
    await updateState(worktree.ws, { beforeHook: await snapshot(worktree) });
}

/** Gru moves other people's uncommitted files away while it commits, which would switch off hooks that are not tracked. */
async function excludeInstalledHooks(worktree: Worktree): Promise<void> {
  const { tree, gitDir } = worktree;
  const folder = await tree.run(['rev-parse', '--path-format=relative', '--git-path', 'hooks'], { hooks: true });
  const installed = (await readChanges(worktree)).filter(
    ({ path, isKnown }) => !isKnown && path.startsWith(`${folder}/`),
  );
  await exclude(
    gitDir,
    installed.map(({ path }) => path),
  );
}

async function snapshot(worktree: Worktree): Promise<Fingerprints> {
  return fingerprintsOf(worktree, await readChanges(worktree));
}

export async function endHook(worktree: Worktree, when: 'before' | 'after'): Promise<void> {
  const { ws, gitDir } = worktree;
  const { beforeHook: before = {}, isOpen } = await readState(ws);
  const changed = await changedSince(worktree, await readChanges(worktree), before);
  // A file that was already uncommitted keeps its attribution, even if the hook reformatted it.
  const own = changed.filter(({ path }) => !Object.hasOwn(before, path));
  const { notAgents, fromSetUp, fromHook, readOnly } = await readState(ws);
  const stillNotAgents = changed.filter(
    ({ path }) => notAgents[path] !== undefined && notAgents[path] === before[path],
  );
  const tracked = when === 'before' ? own.filter(({ isKnown }) => isKnown) : [];
  if (when === 'before') {
    const made = own.filter(({ isKnown }) => !isKnown);
    const byProducts = await byProductsIn(worktree, made);
    await exclude(
      gitDir,
      [...byProducts, ...made.filter(({ path }) => !isAmong(path, byProducts))].map(({ path }) => path),
    );
  }
  const noted = await fingerprintsOf(worktree, [...stillNotAgents, ...tracked]);
  await updateState(ws, {
    notAgents: { ...notAgents, ...noted },
    fromSetUp: {
      ...fromSetUp,
      ...Object.fromEntries(
        Object.entries(noted).filter(([path]) => !Object.hasOwn(before, path) || fromSetUp[path] === before[path]),
      ),
    },
    beforeHook: undefined,
    fromHook: when === 'after' && isOpen ? [...new Set([...fromHook, ...own.map(({ path }) => path)])] : fromHook,
    readOnly: readOnly && { ...readOnly, files: { ...readOnly.files, ...noted } },
  });
}

/** The uncommitted changes that an agent, or the `after_run` hook, has made. */
export async function agentsChanges(worktree: Worktree, changes: Change[]): Promise<Change[]> {
  const { isOpen, notAgents } = await readState(worktree.ws);
  return isOpen ? changedSince(worktree, changes, notAgents) : [];
}

/** Whether an agent has left uncommitted changes other than by-products. */
export async function hasUncommittedWork(worktree: Worktree): Promise<boolean> {
  if (!(await readState(worktree.ws)).isOpen) return false;
  const touched = await agentsChanges(worktree, await readChanges(worktree));
  const byProducts = await byProductsIn(worktree, touched);
  return touched.some(({ path }) => !isAmong(path, byProducts));
}
