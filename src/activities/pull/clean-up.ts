import { mkdir, rename, rm } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { eventsFile } from '../../agents/store/event-reader.ts';
import { describeObstacle, isObstacle } from '../../domain/branch/obstacles.ts';
import { GruError } from '../../domain/core/errors.ts';
import type { Assignment } from '../../domain/minion/state.ts';
import { redact } from '../../domain/secrets/redact.ts';
import { shortSha } from '../../domain/text/format.ts';
import { LEFT_OUT, leftOutDir } from '../../git/changes/set-aside.ts';
import { exists, writeAtomic, writeJson } from '../../os/files.ts';
import { type HookDependencies, runHook } from '../agent/workflow-md-hooks.ts';
import { openStep, type StepContext, type StepDependencies } from '../context/step-context.ts';
import { readAllowedSecrets } from './branch.ts';

export interface CleanUpActivities {
  /**
   * After `head` is merged: deletes the branch, archives the logs, and removes the worktree unless it holds other work.
   */
  tidyUp(minion: Assignment, head: string): Promise<void>;
  /** Before a Minion ends without a merge: pushes its commits. Returns why some work was not pushed, if some was not. */
  salvage(minion: Assignment): Promise<string | undefined>;
}

const MAX_KEPT_DIFF = 2_000_000;

/** Archives a Minion's files after a merge, or pushes its unfinished work when it ends without one. */
export function cleanUpActivities(deps: StepDependencies & HookDependencies): CleanUpActivities {
  const { git } = deps;

  async function archive({ forge, dir, workspace }: StepContext, minion: Assignment, head: string): Promise<void> {
    const folder = deps.paths.archive(minion.id);
    await mkdir(folder, { recursive: true });
    await writeJson(join(folder, 'checks.json'), await forge.ci.recentChecks(head));
    if (!(await exists(join(folder, 'commits.txt'))) && (await exists(workspace.checkout))) {
      const [{ commits }, diff] = await Promise.all([
        git.progress(workspace),
        git.diff(workspace, { maxBytes: MAX_KEPT_DIFF }),
      ]);
      await writeAtomic(join(folder, 'change.diff'), redact(diff, deps.secrets()));
      await writeAtomic(
        join(folder, 'commits.txt'),
        commits.map((item) => `${shortSha(item.sha)} ${item.subject}\n`).join(''),
      );
    }
    const moves = Object.fromEntries(
      [basename(eventsFile(dir)), 'issue.json', 'plan.md'].map((name) => [join(dir, name), join(folder, name)]),
    );
    for (const [from, to] of Object.entries(moves))
      if ((await exists(from)) && !(await exists(to))) await rename(from, to);
  }

  async function archiveLeftOut({ workspace }: StepContext, { id }: Assignment): Promise<void> {
    const [from, to] = [leftOutDir(workspace), join(deps.paths.archive(id), LEFT_OUT)];
    if (await exists(from)) await rename(from, (await exists(to)) ? `${to}.${Date.now()}` : to);
  }

  return {
    async tidyUp(minion, head) {
      const step = await openStep(deps, minion);
      // Run the hook before archiving the log, since it writes there. If the archive exists, an earlier attempt ran it.
      const isArchived = await exists(eventsFile(deps.paths.archive(minion.id)));
      if (!isArchived && (await exists(step.workspace.checkout))) await runHook(deps, step, minion, 'before_remove');
      await archive(step, minion, head);
      await git.deleteRemoteBranch(step.workspace, head).catch((error: unknown) => {
        // Remove the worktree even if a repository rule forbids deleting the branch.
        if (!(error instanceof GruError) || error.kind !== 'refused') throw error;
      });
      const outcome = await git.remove(step.workspace, { mergedHead: head });
      if (outcome === 'kept') return;
      await archiveLeftOut(step, minion);
      await rm(step.dir, { recursive: true, force: true });
    },

    async salvage(minion) {
      const { forge, workspace } = await openStep(deps, minion);
      if (!(await exists(workspace.checkout))) return undefined;
      try {
        const { changesSomething, hasUncommittedWork } = await git.recover(workspace);
        const uncommitted = hasUncommittedWork ? 'It was never committed, so it is not published.' : undefined;
        if (!changesSomething) return uncommitted;
        // Do not push to a closed early draft: that would restore its branch if the person who closed it deleted it.
        if (minion.pr && !(await forge.pulls.get(minion.pr)).open) return 'Its pull request is closed.';
        const result = await git.push(workspace, {
          beforePush: async () => deps.throwIfCancelled(),
          allowedSecrets: () => readAllowedSecrets(forge, minion),
          commitsOnly: true,
        });
        if (result.kind === 'conflict') return 'It conflicts with what someone else pushed to the branch.';
        if (result.kind === 'secrets') return 'It seems to hold a secret.';
        return isObstacle(result) ? describeObstacle(result) : uncommitted;
      } catch (error) {
        if (error instanceof GruError && error.kind === 'refused') return error.message;
        throw error;
      }
    },
  };
}
