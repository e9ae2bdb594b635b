import { defusePlain } from '../domain/defuse.ts';
import { GruError } from '../domain/errors.ts';
import { brokeBaseComment, decideGuard, type Merged, REVERT_PREFIX, revertDescription } from '../domain/guard.ts';
import { clip } from '../domain/text.ts';
import { readChecks, rerunOnce } from '../github/checks.ts';
import { postOnce } from '../github/comments.ts';
import type { RepoApi } from '../github/index.ts';
import { readPullFacts } from '../github/pull-facts.ts';
import { openPullOnce, pullsOfBranch } from '../github/pulls.ts';
import { readBranch } from '../github/repository.ts';
import { branchOffRevert, commitBefore } from '../github/reverts.ts';
import { type Dependencies, siteOf } from './site.ts';

export interface GuardActivities {
  /** One look at the base after a merge, and the step that it calls for. Returns how it ended, once it has. */
  guardBase(merged: Merged, now: number): Promise<string | undefined>;
}

export function guardActivities(deps: Dependencies): GuardActivities {
  return {
    async guardBase(merged, now) {
      const { minion, method } = merged;
      const { api, config } = await siteOf(deps, minion);
      const { merge } = (await readPullFacts(api, minion.pr)) ?? {};
      const tip = await readBranch(api, minion.base);
      if (!merge || !tip) return tip ? undefined : 'The base is gone';
      const earlier = await commitBefore(api, merge.sha, method === 'rebase' ? merge.commits : 1);
      const [before = [], at = [], latest = []] = await Promise.all(
        [earlier, merge.sha, tip.head].map((sha) => readChecks(api, sha)),
      );
      const step = decideGuard({ before, at, latest, graceIsOver: now > merged.at + config.ci.grace });
      if (step.do === 'rerun') for (const { id, attempt } of step.runs) await rerunOnce(api, id, attempt);
      if (step.do !== 'revert') return step.do === 'leave' ? step.why : undefined;

      const revert = await openRevert(api, merged, { sha: merge.sha, before: earlier }, step.failed).catch(
        (error: unknown) => {
          if (!(error instanceof GruError) || error.kind !== 'refused') throw error;
          return error.message;
        },
      );
      await postOnce(api, minion.issue, brokeBaseComment(merged, step.failed, revert));
      return typeof revert === 'number' ? `Opened the revert #${revert}` : revert;
    },
  };
}

async function openRevert(
  api: RepoApi,
  merged: Merged,
  commits: { sha: string; before: string },
  failed: string[],
): Promise<number> {
  const { pr, base, title } = merged.minion;
  const [decided] = await pullsOfBranch(api, `${REVERT_PREFIX}${pr}`);
  if (decided) return decided.number;
  const branch = await branchOffRevert(api, pr, commits);
  const description = revertDescription(merged, commits.sha, failed);
  return (
    await openPullOnce(api, {
      branch,
      base,
      description,
      draft: false,
      title: () => clip(defusePlain(`Revert #${pr}: ${title}`), 256),
    })
  ).number;
}
