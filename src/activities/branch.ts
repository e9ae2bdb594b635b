import { describeReading, reached } from '../domain/budget.ts';
import { progressComment } from '../domain/comments/lifecycle.ts';
import { GruError } from '../domain/errors.ts';
import type { Assignment } from '../domain/minion.ts';
import { commitMessage } from '../domain/names.ts';
import type { Conflict, PushResult } from '../git/types.ts';
import { postOrEdit } from '../github/comments.ts';
import type { RepoApi } from '../github/index.ts';
import { readPull } from '../github/pulls.ts';
import { type Dependencies, siteOf } from './site.ts';

export type { Conflict };

export interface BranchActivities {
  /** Gives the branch a commit to open an early draft with. */
  startBranch(minion: Assignment): Promise<void>;
  /** Pushes, and lists the commits on the issue. `closed`: the pull request is merged or closed, and takes no more. */
  push(minion: Assignment, ciRuns: number): Promise<PushResult | { kind: 'closed' }>;
  /** Brings the base in with git alone. */
  updateBranch(minion: Assignment, method: 'merge' | 'rebase'): Promise<{ kind: 'current' | 'updated' } | Conflict>;
}

const MAX_PATHS = 100;

export function branchActivities(deps: Dependencies): BranchActivities {
  const { git } = deps;
  return {
    async startBranch(minion) {
      const { workspace } = await siteOf(deps, minion);
      await git.prepare(workspace);
      await git.emptyCommit(workspace, commitMessage(minion.id, `Start work on #${minion.issue}`));
    },

    async push(minion, ciRuns) {
      const { api, workspace, config } = await siteOf(deps, minion);
      const beforePush = async (): Promise<void> => {
        // Pushing would bring a deleted branch back, or add commits that nobody will look at.
        if (await isClosed(api, minion)) throw new PullClosed();
        // Bringing the base in takes no agent, and so meets the cap only here.
        const full = reached(config.budget, { ciRuns });
        if (full) throw new GruError('refused', `${describeReading(full)}. Raise it in the Lab's config.toml.`);
        deps.checkpoint();
      };
      const result = await git.push(workspace, { beforePush }).catch((error: unknown) => {
        if (!(error instanceof PullClosed)) throw error;
      });
      // Nor is it worth an agent's run to clear the way for such a push.
      const heldBack = result?.kind === 'conflict' || result?.kind === 'secrets';
      if (!result || (heldBack && (await isClosed(api, minion)))) return { kind: 'closed' };
      if (result.kind === 'conflict') return { ...result, paths: result.paths.slice(0, MAX_PATHS) };
      if (result.kind === 'secrets') return { ...result, findings: result.findings.slice(0, MAX_PATHS) };
      if (minion.errand) return result;
      const { commits } = await git.progress(workspace);
      await postOrEdit(api, minion.issue, progressComment(minion, commits, Date.now()));
      return result;
    },

    async updateBranch(minion, method) {
      const { workspace } = await siteOf(deps, minion);
      await git.prepare(workspace);
      const result = await git.update(workspace, method, commitMessage(minion.id, `Merge ${minion.base}`));
      return result.kind === 'conflict' ? { ...result, paths: result.paths.slice(0, MAX_PATHS) } : result;
    },
  };
}

class PullClosed extends Error {}

async function isClosed(api: RepoApi, { pr }: Assignment): Promise<boolean> {
  return pr !== undefined && (await readPull(api, pr)).state !== 'open';
}
