import { GruError } from '../../domain/core/errors.ts';
import { shortSha } from '../../domain/text/format.ts';
import type { FetchedTips, GitContext } from '../context.ts';
import { moveRefs, type Tips } from '../refs.ts';
import { ensureOwnRepository } from '../worktree/own-repository.ts';
import { fetchLfsObjects } from './lfs.ts';
import { fetchIntoMirror } from './mirror.ts';

/** Fetches the base and the branch with their LFS objects, and updates the refs in the Minion's repository. */
export async function fetchTips(context: GitContext, { withTags = false } = {}): Promise<FetchedTips> {
  const { ws, refs, repo, gitDir } = context;
  const { base, head, tags = new Map<string, string>() } = await fetchIntoMirror(context, withTags);
  const tips = await context.exclusive(gitDir, async () => {
    const known =
      (await ensureOwnRepository(context, base, tags)) ?? (await listRefs(context, withTags ? ['refs/tags'] : []));
    const vouched = ws.fork?.vouched;
    if (head && vouched !== undefined && ![vouched, known.get(refs.seen), known.get(refs.branch)].includes(head)) {
      const cause = `${shortSha(head)} may be from someone without write access, and no agent has been given it`;
      throw new GruError('refused', `${cause}. Read it: waking the Minion approves it.`, { unread: head });
    }
    await moveRefs(repo, known, { ...Object.fromEntries(tags), [refs.base]: base, [refs.remote]: head });
    return { ...tipsOf(context, known), base, remote: head };
  });
  await fetchLfsObjects(context, tips);
  return tips;
}

export async function readTips(context: GitContext): Promise<Tips> {
  return tipsOf(context, await listRefs(context, []));
}

function listRefs({ repo, refs }: GitContext, more: string[]): Promise<Map<string, string>> {
  return repo.readRefs([refs.branch, 'refs/remotes', refs.seen, refs.bridge, ...more]);
}

function tipsOf({ refs }: GitContext, known: Map<string, string>): Tips {
  return {
    branch: known.get(refs.branch),
    base: known.get(refs.base),
    remote: known.get(refs.remote),
    seen: known.get(refs.seen),
    bridge: known.get(refs.bridge),
  };
}
