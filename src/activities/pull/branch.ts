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
import { conversationOf } from '../../forge/shared/subject.ts';
import type { Forge } from '../../forge/types.ts';
import type { Conflict, PushResult } from '../../git/types.ts';
import { type HookDependencies, setUpWorktree } from '../agent/workflow-hooks.ts';
import { openStep, type StepDependencies } from '../context/step-context.ts';

export type { Conflict };

export interface BranchActivities {
  /** Gives the branch a commit to open an early draft with. Answers with the draft's title; 0.2.1 answered nothing. */
  startBranch(minion: Assignment): Promise<PullText | undefined>;
  /** Pushes, and lists the commits on the issue. `closed`: the pull request is merged or closed, and takes no more. */
  push(minion: Assignment, ciRuns: number): Promise<PushResult | { kind: 'closed' }>;
  /** Brings the base in with git alone. */
  updateBranch(minion: Assignment, method: 'merge' | 'rebase'): Promise<{ kind: 'current' | 'updated' } | Conflict>;
}

const MAX_PATHS = 100;

export function branchActivities(deps: StepDependencies & HookDependencies): BranchActivities {
  const { git } = deps;
  return {
    async startBranch(minion) {
      const site = await openStep(deps, minion);
      const { workspace } = site;
      await git.prepare(workspace);
      // A failure is met again, and reported, before the agent's run.
      await setUpWorktree(deps, site, minion);
      await git.emptyCommit(workspace, `Start work on #${minion.issue}`);
      const sources = { proposed: undefined, issueTitle: minion.title, subjects: [] };
      return { title: pullTitleFor(await git.commitStyle(workspace), sources) };
    },

    async push(minion, ciRuns) {
      const { forge, workspace, config } = await openStep(deps, minion);
      const beforePush = async (): Promise<void> => {
        // Pushing would bring a deleted branch back, or add commits that nobody will look at.
        if (await isClosed(forge, minion)) throw new PullClosed();
        // Bringing the base in takes no agent, and so meets the cap only here.
        const full = reached(config.budget, { ciRuns });
        if (full) throw new GruError('refused', `${describeCapUsage(full)}. Raise it in the Lab's config.toml.`);
        deps.throwIfCancelled();
      };
      const allowedSecrets = (): Promise<string[]> => readAllowedSecrets(forge, minion);
      const result = await git.push(workspace, { beforePush, allowedSecrets }).catch((error: unknown) => {
        if (!(error instanceof PullClosed)) throw error;
      });
      // Nor is it worth an agent's run to clear the way for such a push.
      const heldBack = result?.kind === 'conflict' || (result && isObstacle(result));
      if (!result || (heldBack && (await isClosed(forge, minion)))) return { kind: 'closed' };
      if (result.kind === 'conflict') return { ...result, paths: result.paths.slice(0, MAX_PATHS) };
      if (isObstacle(result)) return redactAll(result, forge.secrets());
      const pushed = { ...result, leftOut: result.leftOut?.slice(0, MAX_PATHS) };
      if (taskOf(minion)) return pushed;
      const { commits } = await git.progress(workspace);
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

/** Only a person with write access can allow one, on the issue or on the pull request. */
export async function readAllowedSecrets(forge: Forge, minion: Assignment): Promise<string[]> {
  const subject = subjectOf(minion);
  const remarks = (subject.issue ?? subject.pr) ? await forge.state.comments(subject, []) : [];
  return remarks.filter(isPerson).flatMap((remark) => {
    const command = commandIn(remark);
    return command ? allowedBy(command) : [];
  });
}
