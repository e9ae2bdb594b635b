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
import { sanitizePlain } from '../../domain/text/sanitize.ts';
import { ignoreRefusal } from '../../forge/errors.ts';
import { conversationOf } from '../../forge/shared/subject.ts';
import type { Forge } from '../../forge/types.ts';
import { type HookDependencies, setUpWorktree } from '../agent/workflow-hooks.ts';
import { openStep, type StepDependencies } from '../context/step-context.ts';

export interface BaseGuardActivities {
  /** One look at the base after a merge, and the step that it calls for. Returns how it ended, once it has. */
  guardBase(merged: Merged, now: number): Promise<string | undefined>;
}

export function baseGuardActivities(deps: StepDependencies & HookDependencies): BaseGuardActivities {
  return {
    async guardBase(merged, now) {
      const { minion } = merged;
      const { forge, config } = await openStep(deps, minion);
      const { merge, title = minion.title } = (await forge.pulls.facts(minion.pr)) ?? {};
      const tip = await forge.repository.branch(minion.base);
      if (!merge || !tip) return tip ? undefined : 'The base is gone';
      const earlier = await forge.pulls.commitBefore(minion.pr, merge);
      const [before = [], at = [], latest = []] = await Promise.all(
        [earlier, merge.sha, tip.head].map((sha) => forge.ci.baseChecks(sha)),
      );
      const step = decideBaseGuard({ before, at, latest, graceIsOver: now > merged.at + config.ci.grace });
      if (step.do === 'wait' || step.do === 'leave') return step.do === 'leave' ? step.why : undefined;
      if (step.do === 'rerun' && (await ignoreRefusal(['forbidden'], rerun(forge, step.runs)))) return undefined;

      const revert = await openRevert(deps, merged, { sha: merge.sha, before: earlier, title }, step.failed).catch(
        (error: unknown) => {
          if (!(error instanceof GruError) || error.kind !== 'refused') throw error;
          return error.message;
        },
      );
      await conversationOf(forge, minion).postOnce(brokeBaseComment(merged, step.failed, revert));
      return typeof revert === 'number' ? `Opened the revert #${revert}` : revert;
    },
  };
}

async function rerun(forge: Forge, runs: { id: number; attempt: number }[]): Promise<true> {
  for (const run of runs) await forge.ci.rerunOnce?.(run);
  return true;
}

/** One commit on top of the merge, with the files as they were before it. What came later is for GitHub to merge. */
async function openRevert(
  deps: StepDependencies & HookDependencies,
  merged: Merged,
  commits: { sha: string; before: string; title: string },
  failed: string[],
): Promise<number> {
  const { git } = deps;
  const { pr, base, conventions } = merged.minion;
  const branch = `${REVERT_PREFIX}${pr}`;
  // Made with git and not through the API, so that it is hooked, signed off and signed as any other commit is.
  const site = await openStep(deps, {
    ...merged.minion,
    branch,
    workDir: undefined,
    adoption: undefined,
  });
  const { forge, workspace, dir } = site;
  const [decided] = await forge.pulls.ofBranch(branch);
  if (decided) return decided.number;
  const followsTitle = conventions?.style === 'conventional' || merged.minion.adoption;
  const title = sanitizePlain(revertTitle(pr, followsTitle ? commits.title : merged.minion.title));
  await git.prepare(workspace);
  await setUpWorktree(deps, site, merged.minion);
  await git.revert(workspace, commits, title);
  const result = await git.push(workspace, { beforePush: async () => deps.throwIfCancelled() });
  if (isObstacle(result)) throw new GruError('refused', describeObstacle(result));
  await git.remove(workspace, { force: true });
  await rm(dir, { recursive: true, force: true });
  const description = revertDescription(merged, commits.sha, failed);
  return (await forge.pulls.openOnce({ branch, base, description, draft: false, title: () => title })).number;
}
