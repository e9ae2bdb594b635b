import { GruError } from '../domain/errors.ts';
import type { Context, Worktree } from './context.ts';
import { ensureMirror, fetchTips, readTips } from './mirror.ts';
import { rescueRef, type Tips } from './refs.ts';
import { reword } from './reword.ts';
import { findSecrets } from './secrets.ts';
import { hasNews, takeBack, takeIn } from './take-in.ts';
import type { PushOptions, PushResult, Remote, Workspace } from './types.ts';

const ROUNDS = 4;

export async function push(worktree: Worktree, { beforePush }: PushOptions): Promise<PushResult> {
  const { ws, refs, mirror } = worktree;
  const target = targetOf(ws);
  let tips = await readTips(worktree);

  for (let round = 0; round < ROUNDS; round++) {
    if (round > 0 || !canSkipFetch(tips)) {
      const fetched = await fetchTips(worktree);
      const conflict = await takeIn(worktree, fetched);
      if (conflict) return conflict;
      tips = { ...fetched, ...(hasNews(fetched) && { branch: await mirror.run(['rev-parse', refs.branch]) }) };
    }
    if (tips.branch && tips.remote && (await dropsTheirCommits(worktree, tips.branch, tips.remote))) {
      const conflict = await takeBack(worktree, tips.remote);
      if (conflict) return conflict;
      tips = { ...tips, branch: await mirror.run(['rev-parse', refs.branch]) };
    }
    const { branch: tip, remote: lease } = tips;
    if (!tip) throw new GruError('refused', `${ws.branch} is gone from ${ws.mirror}. Restore it, then resume.`);
    if (tip === lease) return { kind: 'unchanged', head: tip };
    const { head, isOnBase, findings } = await vet(worktree, tip, lease);
    if (isOnBase) return { kind: 'unchanged', head };
    if (findings.length > 0) return { kind: 'secrets', findings };
    if (lease && !(await mirror.isAncestor(lease, head))) await mirror.setRefs(rescueRef(ws, lease));

    await beforePush?.();
    if (await send(worktree, target, { head, lease })) {
      await mirror.setRefs({ [refs.seen]: head, [refs.remote]: head });
      return { kind: 'pushed', head };
    }
  }
  throw new GruError('passing', `Could not push ${ws.branch}: others keep pushing to it. Gru will try again.`);
}

export async function deleteRemoteBranch(context: Context, expectedHead: string): Promise<'deleted' | 'kept'> {
  const { ws, refs, mirror, transfer } = context;
  if (ws.fork && !ws.fork.isDisposable) return 'kept';
  const { remote, ref } = targetOf(ws);
  await context.exclusive(() => ensureMirror(context));
  const deleted = await transfer.push(remote, { ref, lease: expectedHead, sha: undefined });
  if (!deleted && (await transfer.tip(remote, ref))) return 'kept';
  await mirror.setRefs({ [refs.remote]: undefined });
  return 'deleted';
}

interface Target {
  remote: Remote;
  ref: string;
}

/** Rewords the commits that are to be pushed, and scans them. Rewording is rare, so the rest does not wait for it. */
async function vet(
  context: Context,
  tip: string,
  lease: string | undefined,
): Promise<{ head: string; isOnBase: boolean; findings: string[] }> {
  const { mirror, refs } = context;
  // After a rebase, people's commits have new IDs but the same patches.
  const fresh = (head: string): string[] => (lease ? ['--cherry-pick', '--right-only', `${lease}...${head}`] : [head]);
  const scan = (head: string): Promise<string[]> => findSecrets(mirror, [...fresh(head), `^${refs.base}`]);
  const reading = Promise.all([!lease && mirror.isAncestor(tip, refs.base), scan(tip)]);
  const rewording = reword(context, tip, lease);
  await Promise.allSettled([reading, rewording]);
  const [[isOnBase, findings], head] = [await reading, await rewording];
  return { head, isOnBase, findings: head === tip ? findings : await scan(head) };
}

/** With new commits and no news waiting, the lease alone finds out whether anyone else has pushed. */
function canSkipFetch({ branch, base, remote, seen, bridge }: Tips): boolean {
  return base !== undefined && !bridge && remote === seen && branch !== seen && branch !== base;
}

/**
 * Whether replacing `lease` by `head` would lose a commit that is not a Minion's, as after an agent's `git reset`.
 * A rebase keeps a commit's author, date and subject, even where a conflict changes its patch.
 */
async function dropsTheirCommits({ ws, mirror, refs }: Context, head: string, lease: string): Promise<boolean> {
  if (ws.fork?.addsOnly) return !(await mirror.isAncestor(lease, head));
  const flags = ['-z', '--no-merges', '--left-right', '--format=%m%ae %at %s'];
  const rows = await mirror.list(['log', ...flags, `${lease}...${head}`, `^${refs.base}`, '--']);
  return rows.some((row) => row.startsWith('<') && !row.includes(' [minion:') && !rows.includes(`>${row.slice(1)}`));
}

async function send(
  { transfer }: Context,
  { remote, ref }: Target,
  { head, lease }: { head: string; lease: string | undefined },
): Promise<boolean> {
  try {
    return await transfer.push(remote, { ref, lease, sha: head });
  } catch (error) {
    // Perhaps only the answer was lost.
    const passing = error instanceof GruError && error.kind === 'passing';
    if (passing && (await transfer.tip(remote, ref).catch(() => undefined)) === head) return true;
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
