import { defusePlain } from '../domain/defuse.ts';
import { GruError } from '../domain/errors.ts';
import { brokeBaseComment, decideGuard, type Merged, REVERT_PREFIX, revertDescription } from '../domain/guard.ts';
import { clip } from '../domain/text.ts';
import { readBaseChecks, rerunOnce } from '../github/checks.ts';
import { postOnce } from '../github/comments.ts';
import { tolerate } from '../github/errors.ts';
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
      const { minion } = merged;
      const { api, config } = await siteOf(deps, minion);
      const { merge } = (await readPullFacts(api, minion.pr)) ?? {};
      const tip = await readBranch(api, minion.base);
      if (!merge || !tip) return tip ? undefined : 'The base is gone';
      const earlier = await commitBefore(api, minion.pr, merge);
      const [before = [], at = [], latest = []] = await Promise.all(
        [earlier, merge.sha, tip.head].map((sha) => readBaseChecks(api, sha)),
      );
      const step = decideGuard({ before, at, latest, graceIsOver: now > merged.at + config.ci.grace });
      if (step.do === 'wait' || step.do === 'leave') return step.do === 'leave' ? step.why : undefined;
      if (step.do === 'rerun' && (await tolerate([403], rerun(api, step.runs)))) return undefined;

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

async function rerun(api: RepoApi, runs: { id: number; attempt: number }[]): Promise<true> {
  for (const { id, attempt } of runs) await rerunOnce(api, id, attempt);
  return true;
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
