import { isObstacle } from '../../domain/branch/obstacles.ts';
import { describeCapUsage, reached } from '../../domain/budget/caps.ts';
import { type PullText, pullTitleFor } from '../../domain/conventions/pull-text.ts';
import { GruError } from '../../domain/core/errors.ts';
import { allowedBy } from '../../domain/issue/slash-syntax.ts';
import type { Assignment } from '../../domain/minion/state.ts';
import { subjectOf, taskOf } from '../../domain/minion/subject.ts';
import { progressComment } from '../../domain/posts/lifecycle.ts';
import { commandIn, isPerson } from '../../domain/pull/conversation.ts';
import { redactAll } from '../../domain/secrets/redact.ts';
import { conversationOf } from '../../forge/common/subject.ts';
import type { Forge } from '../../forge/types.ts';
import type { Conflict, Progress, PushResult } from '../../git/types.ts';
import { type HookDependencies, setUpWorktree } from '../agent/workflow-md-hooks.ts';
import { openStep, type StepDependencies } from '../context/step-context.ts';

export type { Conflict };

export interface BranchActivities {
  /**
   * Makes an empty commit for an early draft. Returns the draft's title; in 0.2.1 histories the result is undefined.
   */
  startBranch(minion: Assignment): Promise<PullText | undefined>;
  /** Pushes, and lists the commits on the issue. Returns `closed` if the pull request is already merged or closed.
   * `isSameChange` says whether the branch's own diff is what it was at the commit `sameAs`. */
  push(
    minion: Assignment,
    ciRuns: number,
    sameAs?: string,
  ): Promise<(PushResult & { isSameChange?: boolean | undefined }) | { kind: 'closed' }>;
  /** Merges or rebases onto the base with git, without an agent. */
  updateBranch(minion: Assignment, method: 'merge' | 'rebase'): Promise<{ kind: 'current' | 'updated' } | Conflict>;
}

const MAX_PATHS = 100;

/** Starts, pushes and updates a Minion's branch. */
export function branchActivities(deps: StepDependencies & HookDependencies): BranchActivities {
  const { git } = deps;
  return {
    async startBranch(minion) {
      const step = await openStep(deps, minion);
      const { workspace } = step;
      await git.prepare(workspace);
      // Ignore a hook failure here. The hook runs again before the agent, and a failure is reported then.
      await setUpWorktree(deps, step, minion);
      await git.emptyCommit(workspace, `Start work on #${minion.issue}`);
      const sources = { proposed: undefined, issueTitle: minion.title, subjects: [] };
      return { title: pullTitleFor(await git.commitStyle(workspace), sources) };
    },

    async push(minion, ciRuns, sameAs) {
      const { forge, workspace, config } = await openStep(deps, minion);
      let progressRead: Promise<Progress | undefined> | undefined;
      const beforePush = async (): Promise<void> => {
        // A push to a closed pull request would restore a deleted branch, or add commits that nobody will review.
        if (await isClosed(forge, minion)) throw new PullClosed();
        // Check the cap on CI runs here too, because an update from the base runs no agent that would check it.
        const reachedCap = reached(config.budget, { ciRuns });
        if (reachedCap)
          throw new GruError('refused', `${describeCapUsage(reachedCap)}. Raise it in the Lab's config.toml.`);
        deps.throwIfCancelled();
        // The commits are final now, so list them during the push.
        if (!taskOf(minion)) progressRead = git.progress(workspace).catch(() => undefined);
      };
      const allowedSecrets = (): Promise<string[]> => readAllowedSecrets(forge, minion);
      const result = await git.push(workspace, { beforePush, allowedSecrets }).catch((error: unknown) => {
        if (!(error instanceof PullClosed)) throw error;
      });
      // If the pull request is closed, do not spend an agent run on a conflict or obstacle that stops the push.
      const heldBack = result?.kind === 'conflict' || (result && isObstacle(result));
      if (!result || (heldBack && (await isClosed(forge, minion)))) return { kind: 'closed' };
      if (result.kind === 'conflict') return { ...result, paths: result.paths.slice(0, MAX_PATHS) };
      if (isObstacle(result)) return redactAll(result, forge.secrets());
      const isSameChange = sameAs === undefined ? undefined : await git.isSameChange(workspace, sameAs, result.head);
      const pushed = { ...result, isSameChange, leftOut: result.leftOut?.slice(0, MAX_PATHS) };
      if (taskOf(minion)) return pushed;
      const { commits } = (result.kind === 'pushed' && (await progressRead)) || (await git.progress(workspace));
      await conversationOf(forge, minion).postOrEdit(progressComment(minion, commits, Date.now(), pushed.leftOut));
      return pushed;
    },

    async updateBranch(minion, method) {
      const { workspace } = await openStep(deps, minion);
      await git.prepare(workspace);
      const result = await git.update(workspace, method);
      return result.kind === 'conflict' ? { ...result, paths: result.paths.slice(0, MAX_PATHS) } : result;
    },
  };
}

class PullClosed extends Error {}

async function isClosed(forge: Forge, { pr }: Assignment): Promise<boolean> {
  return pr !== undefined && !(await forge.pulls.get(pr)).open;
}

/** The suspected secrets that a person with write access has allowed, on the issue or on the pull request. */
export async function readAllowedSecrets(forge: Forge, minion: Assignment): Promise<string[]> {
  const subject = subjectOf(minion);
  const comments = (subject.issue ?? subject.pr) ? await forge.state.comments(subject, []) : [];
  return comments.filter(isPerson).flatMap((comment) => {
    const command = commandIn(comment);
    return command ? allowedBy(command) : [];
  });
}
