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
import { type HookDependencies, runHook } from '../agent/workflow-hooks.ts';
import { openStep, type StepContext, type StepDependencies } from '../context/step-context.ts';
import { readAllowedSecrets } from './branch.ts';

export interface CleanUpActivities {
  /** After the merge of `head`: deletes the branch, archives the record, and removes what holds nothing else. */
  tidyUp(minion: Assignment, head: string): Promise<void>;
  /** Before a Minion ends without a merge: pushes its commits. Returns why some work was not pushed, if some was not. */
  salvage(minion: Assignment): Promise<string | undefined>;
}

const MAX_KEPT_DIFF = 2_000_000;

export function cleanUpActivities(deps: StepDependencies & HookDependencies): CleanUpActivities {
  const { git } = deps;

  async function archive({ forge, dir, workspace }: StepContext, minion: Assignment, head: string): Promise<void> {
    const folder = deps.paths.archive(minion.id);
    await mkdir(folder, { recursive: true });
    await writeJson(join(folder, 'checks.json'), await forge.ci.checks(head));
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
      const site = await openStep(deps, minion);
      // Before the log is archived, which it writes to; a retry that finds the archive has been past it.
      const isArchived = await exists(eventsFile(deps.paths.archive(minion.id)));
      if (!isArchived && (await exists(site.workspace.checkout))) await runHook(deps, site, minion, 'before_remove');
      await archive(site, minion, head);
      await git.deleteRemoteBranch(site.workspace, head).catch((error: unknown) => {
        // A rule against deleting branches is no reason to keep the worktree.
        if (!(error instanceof GruError) || error.kind !== 'refused') throw error;
      });
      const outcome = await git.remove(site.workspace, { mergedHead: head });
      if (outcome === 'kept') return;
      await archiveLeftOut(site, minion);
      await rm(site.dir, { recursive: true, force: true });
    },

    async salvage(minion) {
      const { forge, workspace } = await openStep(deps, minion);
      if (!(await exists(workspace.checkout))) return undefined;
      try {
        const { changesSomething, hasUncommittedWork } = await git.recover(workspace);
        const uncommitted = hasUncommittedWork ? 'It was never committed, so it is not published.' : undefined;
        if (!changesSomething) return uncommitted;
        // A push would bring back the branch of an early draft, if whoever closed it deleted that too.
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
