import { describeObstacle } from '../../domain/branch/obstacles.ts';
import { GruError } from '../../domain/core/errors.ts';
import { oneLine } from '../../domain/text/format.ts';
import type { GitContext, Worktree } from '../context.ts';
import { runPrePushHook } from '../push/checks.ts';
import { rewriteUnpushed } from '../push/rewrite.ts';
import { readTips } from '../remote/tips.ts';
import type { Combined, PinnedPull } from '../types.ts';
import { addLines } from '../worktree/guarded-files.ts';
import { merge } from './merge.ts';

/** Merges each head into a new branch. If the branch is on the remote already, this only reads what it holds. */
export async function combinePulls(worktree: Worktree, pulls: PinnedPull[]): Promise<Combined> {
  const { gitDir, repo, tree } = worktree;
  const { remote } = await readTips(worktree);
  if (remote) return readCombined(worktree, remote, pulls);
  await fetchPulls(worktree, pulls);
  // The forge uses no merge driver, so a driver here would give another result than the real merges.
  await addLines(gitDir, 'info/attributes', ['* !merge']);
  for (const { pr, head } of pulls) {
    // A commit that was force-pushed away may be missing.
    if ((await repo.attempt(['cat-file', '-e', `${head}^{commit}`])).code !== 0) continue;
    // A hook may have changed files, which would stop the merge.
    await tree.run(['reset', '--quiet', '--hard']);
    const conflict = await merge(worktree, head, `pull/${pr}`, ['--no-ff']);
    if (conflict?.refusal !== undefined)
      throw new GruError('refused', `A git hook refused the merge of #${pr}: ${oneLine(conflict.refusal, 300)}`);
  }
  return readCombined(worktree, await tree.run(['rev-parse', 'HEAD']), pulls);
}

/**
 * Publishes the merge commits as a new branch, and returns its head. The pull requests' own commits are published
 * already, so they are neither rewritten nor scanned.
 */
export async function pushCombined(
  worktree: Worktree,
  { head: tip, base, included }: Combined,
  beforePush: () => void,
): Promise<string> {
  const { ws, refs, transfer } = worktree;
  if ((await readTips(worktree)).remote === tip) return tip;
  const published = included.map(({ head }) => head);
  const { head } = await rewriteUnpushed(worktree, tip, base, undefined, published);
  const ref = refs.branch;
  const obstacle = await runPrePushHook(worktree, { head, base, lease: undefined }, { url: ws.remote.url, ref });
  if (obstacle) throw new GruError('refused', describeObstacle(obstacle));
  beforePush();
  if (await transfer.push(ws.remote, { ref, lease: undefined, sha: head })) return head;
  throw new GruError('passing', `An earlier attempt has pushed ${ws.branch} meanwhile. Gru will use that branch.`);
}

/** The pull request's ref also reaches a head that is in a fork. */
function fetchPulls({ ws, mirror, transfer, exclusive }: GitContext, pulls: PinnedPull[]): Promise<unknown> {
  // A pattern that matches nothing is no error.
  const specs = pulls.map(({ pr }) => `+refs/pull/${pr}/head*:refs/got/${pr}/head*`);
  return exclusive(ws.mirror, async () =>
    transfer.fetch(ws.remote, { into: ws.mirror, specs, known: await mirror.readRefs(['refs/remotes']) }),
  );
}

/** Throws if the branch has any commit of its own that is not the merge of one of the pull requests. */
async function readCombined({ ws, repo, refs }: GitContext, head: string, pulls: PinnedPull[]): Promise<Combined> {
  const rows = await repo.run(['rev-list', '--parents', head, `^${refs.base}`, '--']);
  const parentsOf = new Map(
    rows.split('\n').map((row): [string, string[]] => [row.split(' ')[0] ?? '', row.split(' ').slice(1)]),
  );
  let base = head;
  for (let parents = parentsOf.get(base); parents; parents = parentsOf.get(base)) {
    const [first, second] = parents;
    if (!first || !pulls.some((pull) => pull.head === second))
      throw new GruError('refused', `${ws.branch} has a commit that Gru did not make.`);
    base = first;
  }
  return { head, base, included: pulls.filter((pull) => parentsOf.has(pull.head)) };
}
