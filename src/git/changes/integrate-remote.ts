import { mergeMessages } from '../../domain/conventions/commits.ts';
import { readCommitStyle } from '../base-facts.ts';
import type { FetchedTips, GitContext, Worktree } from '../context.ts';
import { rescueRef } from '../refs.ts';
import type { Conflict } from '../types.ts';
import { recover } from '../worktree/recover.ts';
import { merge, moveTo, rebase } from './merge.ts';
import { whileParked } from './set-aside.ts';

/** A fixed date makes a retry create the same bridge commit, which an agent may already have been told to merge. */
const BRIDGE_TIME = '946684800';
const FIXED_DATE = { GIT_AUTHOR_DATE: `${BRIDGE_TIME} +0000`, GIT_COMMITTER_DATE: `${BRIDGE_TIME} +0000` };

/** Whether the remote branch has moved since this worktree last integrated it. */
export function hasRemoteChanges({ remote, seen, bridge }: FetchedTips): boolean {
  return bridge !== undefined || (remote !== undefined && remote !== seen);
}

/** Brings what people pushed into the branch, and only then records the remote head as seen. */
export async function integrateRemote(worktree: Worktree, tips: FetchedTips): Promise<Conflict | undefined> {
  if (!hasRemoteChanges(tips)) return undefined;
  const movesBranch = tips.bridge || tips.remote !== tips.branch;
  return movesBranch
    ? onCleanBranch(worktree, () => integrateChanges(worktree, tips))
    : integrateChanges(worktree, tips);
}

/** Runs one of Gru's own merges or rebases. Uncommitted changes are moved away first and put back afterwards. */
export async function onCleanBranch<T>(worktree: Worktree, work: () => Promise<T>): Promise<T> {
  const { dirty } = await recover(worktree);
  return dirty ? whileParked(worktree, work) : work();
}

async function integrateChanges(worktree: Worktree, tips: FetchedTips): Promise<Conflict | undefined> {
  const { refs, tree } = worktree;
  const { remote, bridge } = tips;
  const seen = (bridge && (await squashOntoForcePush(worktree, bridge, tips.base))) || tips.seen;
  if (!remote || remote === seen) return undefined;

  const head = await tree.run(['rev-parse', refs.branch]);
  if (head !== remote) {
    const conflict =
      seen && !(await tree.isAncestor(seen, remote))
        ? await integrateForcePush(worktree, { head, seen, remote, base: tips.base })
        : await integrateCommits(worktree, { head, remote, base: tips.base });
    if (conflict) return conflict;
  }
  await tree.setRefs({ [refs.seen]: remote, [refs.bridge]: undefined });
  return undefined;
}

/** Brings back the pushed commits that the branch has dropped. */
export function restoreDroppedCommits(worktree: Worktree, remote: string): Promise<Conflict | undefined> {
  return onCleanBranch(worktree, () => merge(worktree, remote, `origin/${worktree.ws.branch}`));
}

/** Whether `sha` is a bridge commit that was merged and then removed from the branch's history. */
export async function isMergedBridge({ repo, refs }: GitContext, sha: string): Promise<boolean> {
  const [time, , remote] = (await repo.run(['log', '-1', '--format=%ct %P', sha, '--'])).split(' ');
  if (time !== BRIDGE_TIME || !remote || (await repo.run(['for-each-ref', refs.bridge]))) return false;
  return repo.isAncestor(remote, refs.branch);
}

interface Heads {
  head: string;
  remote: string;
  base: string;
}

async function integrateCommits(worktree: Worktree, { head, remote, base }: Heads): Promise<Conflict | undefined> {
  if (!(await worktree.tree.isAncestor(head, base))) {
    return merge(worktree, remote, `origin/${worktree.ws.branch}`);
  }
  await moveTo(worktree, remote);
  return undefined;
}

/** Integrates a force-push. Only our commits since `seen` go on top of it, so the commits it dropped stay dropped. */
async function integrateForcePush(worktree: Worktree, heads: Heads & { seen: string }): Promise<Conflict | undefined> {
  const { ws, refs, tree } = worktree;
  const { head, seen, remote, base } = heads;
  const extendsSeen = await tree.isAncestor(seen, head);
  // An earlier attempt already integrated the force-push and was then killed.
  if (!extendsSeen && (await tree.isAncestor(remote, head))) return undefined;

  await tree.setRefs(rescueRef(ws, head));
  const linear = extendsSeen && !(await tree.run(['rev-list', '--merges', '-1', `${seen}..${head}`]));
  if (linear && !(await rebase(worktree, remote, seen))) return undefined;

  // Merging the remote head itself would undo the force-push. So merge a "bridge" commit, which has the remote head's
  // files but descends from `seen`. To a merge, it is an ordinary change that removes what was dropped.
  if (!extendsSeen) {
    await tree.setRefs({ [refs.branch]: await commitTree(worktree, head, [head, seen], 'Join the pushed history') });
  }
  const bridge = await commitTree(
    worktree,
    remote,
    [seen, remote],
    `Follow the force-push to ${ws.branch}`,
    FIXED_DATE,
  );
  await tree.setRefs({ [refs.bridge]: bridge });
  const conflict = await merge(worktree, bridge, `origin/${ws.branch}`);
  if (!conflict) await squashOntoForcePush(worktree, bridge, base);
  return conflict;
}

/**
 * After the bridge is merged the files are right, but the history still has the dropped commits. This squashes our work
 * into one commit on the force-pushed head, and returns that head.
 */
async function squashOntoForcePush(worktree: Worktree, bridge: string, base: string): Promise<string | undefined> {
  const { ws, refs, tree } = worktree;
  if (!(await tree.isAncestor(bridge, refs.branch))) return undefined;
  const [head = '', remote = ''] = (await tree.run(['rev-parse', refs.branch, `${bridge}^2`])).split('\n');
  const subjects = await tree.run(['log', '--reverse', '--no-merges', '--format=%s', head, '--not', bridge, base]);
  const mergedBase = await tree.run(['merge-base', head, base]);
  const parents = (await tree.isAncestor(mergedBase, remote)) ? [remote] : [remote, mergedBase];
  const [mergeMessage = ''] = mergeMessages(await readCommitStyle(worktree, base), ws.base, ws.branch);
  const message = subjects.replace('\n', '\n\n') || mergeMessage;
  await tree.setRefs({
    ...rescueRef(ws, head),
    [refs.branch]: await commitTree(worktree, head, parents, message),
    [refs.seen]: remote,
    [refs.bridge]: undefined,
  });
  return remote;
}

function commitTree(
  { tree }: Worktree,
  filesOf: string,
  parents: string[],
  message: string,
  env: NodeJS.ProcessEnv = {},
): Promise<string> {
  return tree.run(['commit-tree', `${filesOf}^{tree}`, ...parents.flatMap((sha) => ['-p', sha])], {
    input: message,
    env,
  });
}
