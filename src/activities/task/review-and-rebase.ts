import type { ReviewReport } from '../../domain/agent/reports.ts';
import { describeObstacle, isObstacle } from '../../domain/branch/obstacles.ts';
import { GruError } from '../../domain/core/errors.ts';
import type { Assignment } from '../../domain/minion/state.ts';
import { taskOf } from '../../domain/minion/subject.ts';
import type { Folder } from '../../domain/minion/task-spec.ts';
import { listOf } from '../../domain/text/format.ts';
import type { UpdateResult } from '../../git/types.ts';
import { type FolderGit, openFolder } from '../../git/user/folder.ts';
import { exists } from '../../os/files.ts';
import { type HookDependencies, runHook } from '../agent/workflow-md-hooks.ts';
import type { Dependencies } from '../context/dependencies.ts';
import { openStep, type StepContext, type StepDependencies } from '../context/step-context.ts';
import { readAllowedSecrets } from '../pull/branch.ts';

export interface TaskActivities {
  /** Checks out the pull request, and returns whether Gru has already reviewed that head. */
  beginReview(task: Assignment, pr: number): Promise<{ head: string; reviewed: boolean }>;
  postReview(task: Assignment, pr: number, report: ReviewReport): Promise<void>;
  /** Rebases with git, without an agent. */
  rebase(task: Assignment): Promise<UpdateResult>;
  pushRebased(task: Assignment): Promise<void>;
  /** Aborts an unfinished rebase, and removes the worktree unless it holds work. Returns its path if it is kept. */
  leaveTask(task: Assignment, midRebase: boolean): Promise<string | undefined>;
}

const MAX_DIFF = 20_000_000;
const MAX_PATHS = 100;

/** The git and forge steps of one-off tasks, such as `gru review`, `gru rebase` and `gru prompt`. */
export function taskActivities(deps: StepDependencies & HookDependencies): TaskActivities {
  const { git } = deps;
  return {
    async beginReview(task, pr) {
      const { forge, workspace } = await openStep(deps, task);
      const { head } = await git.prepare(workspace);
      return { head, reviewed: await forge.pulls.isReviewed(pr, head) };
    },

    async postReview(task, pr, report) {
      const { forge, workspace } = await openStep(deps, task);
      const { head } = await git.progress(workspace);
      await forge.pulls.postReviewOnce(task, {
        pr,
        head,
        report,
        diff: await git.diff(workspace, { maxBytes: MAX_DIFF }),
      });
    },

    async rebase(task) {
      const step = await openStep(deps, task);
      const { workspace } = step;
      const spec = taskOf(task);
      const result =
        spec?.kind === 'rebase' && spec.folder && spec.onto
          ? await (await openFolderGit(deps, step, spec.folder)).rebase(workspace.branch, spec.onto)
          : await git.update(workspace, 'rebase');
      return result.kind === 'conflict' ? { ...result, paths: result.paths.slice(0, MAX_PATHS) } : result;
    },

    async pushRebased(task) {
      const { forge, workspace } = await openStep(deps, task);
      if (task.pr && !(await forge.pulls.get(task.pr)).open)
        throw new GruError('refused', `Pull request #${task.pr} is closed, so nothing is pushed.`);
      const result = await git.push(workspace, {
        beforePush: async () => deps.throwIfCancelled(),
        allowedSecrets: () => readAllowedSecrets(forge, task),
        commitsOnly: true,
      });
      if (result.kind === 'conflict')
        throw new GruError('refused', `Someone has pushed a conflicting change to ${listOf(result.paths)}.`);
      if (isObstacle(result)) throw new GruError('refused', describeObstacle(result));
    },

    async leaveTask(task, midRebase) {
      const step = await openStep(deps, task);
      const { workspace } = step;
      const spec = taskOf(task);
      if (spec?.folder) {
        if (midRebase) await (await openFolderGit(deps, step, spec.folder)).abortRebase();
        return undefined;
      }
      if (!(await exists(workspace.checkout))) return undefined;
      if (midRebase) await git.recover(workspace);
      // Keep a prompt's worktree for the user to inspect, and never remove a worktree that belongs to a Minion.
      if (spec?.kind === 'prompt') return workspace.checkout;
      if (spec?.branch) return undefined;
      await runHook(deps, step, task, 'before_remove');
      return (await git.remove(workspace)) === 'kept' ? workspace.checkout : undefined;
    },
  };
}

/**
 * Opens git in the user's own folder. It runs in the sandbox, since an agent can write the clone's config and hooks.
 */
export async function openFolderGit(
  deps: Pick<Dependencies, 'env' | 'git' | 'sandbox'>,
  { config, workspace }: StepContext,
  folder: Folder,
): Promise<FolderGit> {
  const { env, ...access } = await deps.git.access(workspace);
  const confine = await deps.sandbox.confineGit(config, { ...workspace, ...access }, { online: false });
  return openFolder(folder.path, { ...deps.env, ...env }, confine);
}
