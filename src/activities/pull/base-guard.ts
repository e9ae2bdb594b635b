import { rm } from 'node:fs/promises';
import { describeObstacle, isObstacle } from '../../domain/branch/obstacles.ts';
import { GruError } from '../../domain/core/errors.ts';
import {
  brokeBaseComment,
  decideBaseGuard,
  type Merged,
  REVERT_PREFIX,
  revertDescription,
  revertTitle,
} from '../../domain/pull/base-guard.ts';
import { countedChecks } from '../../domain/pull/counted-checks.ts';
import { sanitizePlain } from '../../domain/text/sanitize.ts';
import { conversationOf } from '../../forge/common/subject.ts';
import { ignoreRefusal } from '../../forge/errors.ts';
import type { Forge } from '../../forge/types.ts';
import { type HookDependencies, setUpWorktree } from '../agent/workflow-md-hooks.ts';
import { openStep, type StepDependencies } from '../context/step-context.ts';

export interface BaseGuardActivities {
  /** Checks the base once and acts on the result. Returns the outcome, or undefined if it must be checked again. */
  guardBase(merged: Merged, now: number): Promise<string | undefined>;
}

/** Checks CI on the base branch after a merge, and opens a revert if the merge broke it. */
export function baseGuardActivities(deps: StepDependencies & HookDependencies): BaseGuardActivities {
  return {
    async guardBase(merged, now) {
      const { minion } = merged;
      const { forge, config } = await openStep(deps, minion);
      const { merge, title = minion.title } = (await forge.pulls.facts(minion.pr)) ?? {};
      const tip = await forge.repository.branch(minion.base);
      if (!merge || !tip) return tip ? undefined : 'The base is gone';
      const earlier = await forge.pulls.commitBefore(minion.pr, merge);
      const rules = { byBranch: tip.requiredChecks, required: config.ci.required, ignored: config.ci.ignore };
      const [before = [], at = [], latest = []] = await Promise.all(
        [earlier, merge.sha, tip.head].map(async (sha) => countedChecks(await forge.ci.baseChecks(sha), rules)),
      );
      const decision = decideBaseGuard({ before, at, latest, graceIsOver: now > merged.at + config.ci.grace });
      if (decision.do === 'wait' || decision.do === 'leave') return decision.do === 'leave' ? decision.why : undefined;
      if (decision.do === 'rerun' && (await ignoreRefusal(['forbidden'], rerun(forge, decision.runs))))
        return undefined;

      const revert = await openRevert(deps, merged, { sha: merge.sha, before: earlier, title }, decision.failed).catch(
        (error: unknown) => {
          if (!(error instanceof GruError) || error.kind !== 'refused') throw error;
          return error.message;
        },
      );
      await conversationOf(forge, minion).postOnce(brokeBaseComment(merged, decision.failed, revert));
      return typeof revert === 'number' ? `Opened the revert #${revert}` : revert;
    },
  };
}

async function rerun(forge: Forge, runs: { id: number; attempt: number }[]): Promise<true> {
  for (const run of runs) await forge.ci.rerunOnce?.(run);
  return true;
}

/** Adds one commit on top of the merge that restores the earlier files. The forge merges it with any later commits. */
async function openRevert(
  deps: StepDependencies & HookDependencies,
  merged: Merged,
  commits: { sha: string; before: string; title: string },
  failed: string[],
): Promise<number> {
  const { git } = deps;
  const { pr, base, conventions } = merged.minion;
  const branch = `${REVERT_PREFIX}${pr}`;
  // Use git instead of the API, so that the commit gets the same hooks, sign-off and signature as any other.
  const step = await openStep(deps, {
    ...merged.minion,
    branch,
    workDir: undefined,
    adoption: undefined,
  });
  const { forge, workspace, dir } = step;
  const [existing] = await forge.pulls.ofBranch(branch);
  if (existing) return existing.number;
  const followsTitle = conventions?.style === 'conventional' || merged.minion.adoption;
  const title = sanitizePlain(revertTitle(pr, followsTitle ? commits.title : merged.minion.title));
  await git.prepare(workspace);
  await setUpWorktree(deps, step, merged.minion);
  await git.revert(workspace, commits, title);
  const result = await git.push(workspace, { beforePush: async () => deps.throwIfCancelled() });
  if (isObstacle(result)) throw new GruError('refused', describeObstacle(result));
  await git.remove(workspace, { force: true });
  await rm(dir, { recursive: true, force: true });
  const description = revertDescription(merged, commits.sha, failed);
  return (await forge.pulls.openOnce({ branch, base, description, draft: false, title: () => title })).number;
}
