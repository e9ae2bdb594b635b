import { GruError } from '../../domain/core/errors.ts';
import { hasRemoteChanges, integrateRemote, restoreDroppedCommits } from '../changes/integrate-remote.ts';
import type { GitContext, Worktree } from '../context.ts';
import { readBase } from '../read.ts';
import { rescueRef, type Tips } from '../refs.ts';
import { pushLfsObjects } from '../remote/lfs.ts';
import { fetchTips, readTips } from '../remote/tips.ts';
import type { PushOptions, PushResult, Remote, Workspace } from '../types.ts';
import { readState, updateState } from '../worktree/work-state.ts';
import { checkFiles, checkSecrets, runPrePushHook } from './checks.ts';
import { IDENTITY, rewriteUnpushed } from './rewrite.ts';

const ROUNDS = 4;
const MAX_OWN_COMMITS = 1000;

export async function push(worktree: Worktree, options: PushOptions): Promise<PushResult> {
  const { ws, refs, repo, gitDir } = worktree;
  const target = targetOf(ws);
  const state = await readState(ws);
  if (state.obstacle && !options.commitsOnly) return state.obstacle;
  const paths = [...new Set(state.leftOut.flatMap(({ path, kind }) => (kind === 'dependencies' ? [] : path)))];
  const leftOut = paths.length > 0 && { leftOut: paths };
  let tips = await readTips(worktree);

  for (let round = 0; round < ROUNDS; round++) {
    if (round > 0 || !canSkipFetch(tips) || tips.base !== (await readBase(worktree).catch(() => undefined))) {
      const fetched = await fetchTips(worktree);
      const conflict = await integrateRemote(worktree, fetched);
      if (conflict) return conflict;
      tips = { ...fetched, ...(hasRemoteChanges(fetched) && { branch: await repo.run(['rev-parse', refs.branch]) }) };
    }
    if (tips.branch && tips.remote && (await dropsTheirCommits(worktree, tips.branch, tips.remote))) {
      const conflict = await restoreDroppedCommits(worktree, tips.remote);
      if (conflict) return conflict;
      tips = { ...tips, branch: await repo.run(['rev-parse', refs.branch]) };
    }
    const { branch: tip, remote: lease, base } = tips;
    if (!tip || !base) throw new GruError('refused', `${ws.branch} is gone from ${gitDir}. Restore it, then resume.`);
    if (tip === (lease ?? base)) return { kind: 'unchanged', head: tip, ...leftOut };

    // The rewrite changes no file, so the files can be checked meanwhile.
    const work = [
      rewriteUnpushed(worktree, tip, base, lease),
      checkFiles(worktree, { head: tip, base, lease }),
    ] as const;
    // Wait for both even if one fails, so that the rewrite cannot move the branch after the lock is released.
    await Promise.allSettled(work);
    const [{ head, own }, files] = await Promise.all(work);
    if (!lease && own.length === 0) return { kind: 'unchanged', head: tip, ...leftOut };
    const outgoing = { head, base, lease };
    const obstacle =
      files.obstacle ??
      (await checkSecrets(worktree, outgoing, options)) ??
      (await runPrePushHook(worktree, outgoing, { url: target.remote.url, ref: target.ref }));
    if (obstacle) return obstacle;
    if (lease && !(await repo.isAncestor(lease, head))) await repo.setRefs(rescueRef(ws, lease));
    await updateState(ws, ({ ownCommits }) => ({
      ownCommits: [...new Set([...ownCommits, ...own])].slice(-MAX_OWN_COMMITS),
    }));

    await options.beforePush?.();
    await pushLfsObjects(worktree, base, target.remote, files.lfsObjects);
    if (await send(worktree, target, outgoing)) {
      await repo.setRefs({ [refs.seen]: head, [refs.remote]: head });
      return { kind: 'pushed', head, ...leftOut };
    }
  }
  throw new GruError('passing', `Could not push ${ws.branch}: others keep pushing to it. Gru will try again.`);
}

export async function deleteRemoteBranch(context: GitContext, expectedHead: string): Promise<'deleted' | 'kept'> {
  const { ws, refs, repo, transfer } = context;
  if (ws.fork && !ws.fork.isDisposable) return 'kept';
  const { remote, ref } = targetOf(ws);
  const deleted = await transfer.push(remote, { ref, lease: expectedHead, sha: undefined });
  if (!deleted && (await transfer.tip(remote, ref))) return 'kept';
  // The repository may be gone already.
  await repo.attempt(['update-ref', '-d', refs.remote]);
  return 'deleted';
}

interface Target {
  remote: Remote;
  ref: string;
}

/** With new local commits and no known remote changes, skip the fetch: `--force-with-lease` detects any other push. */
function canSkipFetch({ branch, base, remote, seen, bridge }: Tips): boolean {
  return base !== undefined && !bridge && remote === seen && branch !== seen && branch !== base;
}

/**
 * Whether replacing `lease` by `head` would lose a commit that is not a Minion's, as after an agent's `git reset`.
 * A rebase keeps a commit's author, date and subject, even where a conflict changes its patch.
 */
async function dropsTheirCommits({ ws, repo, refs }: GitContext, head: string, lease: string): Promise<boolean> {
  if (ws.fork?.addsOnly) return !(await repo.isAncestor(lease, head));
  const flags = ['-z', '--no-merges', '--left-right', `--format=%m${IDENTITY}`];
  const rows = await repo.list(['log', ...flags, `${lease}...${head}`, `^${refs.base}`, '--']);
  const { ownCommits } = await readState(ws);
  const isOwn = (commit: string): boolean => ownCommits.includes(commit) || commit.includes(' [minion:');
  return rows.some((row) => row.startsWith('<') && !isOwn(row.slice(1)) && !rows.includes(`>${row.slice(1)}`));
}

async function send(
  { transfer }: GitContext,
  { remote, ref }: Target,
  { head, lease }: { head: string; lease: string | undefined },
): Promise<boolean> {
  try {
    return await transfer.push(remote, { ref, lease, sha: head });
  } catch (error) {
    // The push may have succeeded and only its reply been lost, so check the remote.
    const isTransient = error instanceof GruError && error.kind === 'passing';
    if (isTransient && (await transfer.tip(remote, ref).catch(() => undefined)) === head) return true;
    throw error;
  }
}

function targetOf({ fork, remote, branch, base }: Workspace): Target {
  if (fork?.remote) return { remote: fork.remote, ref: `refs/heads/${fork.branch}` };
  if (fork) {
    const cause = `The branch of pull request #${fork.pull} is in a fork that Gru may not push to.`;
    throw new GruError('refused', `${cause} Ask its author to allow edits by maintainers.`);
  }
  if (branch === base) throw new GruError('refused', `${base} is the base, which Gru never changes. Use a branch.`);
  return { remote, ref: `refs/heads/${branch}` };
}
