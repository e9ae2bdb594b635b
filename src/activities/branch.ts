import { progressComment } from '../domain/comments/lifecycle.ts';
import type { Assignment } from '../domain/minion.ts';
import { commitMessage } from '../domain/names.ts';
import type { Conflict, PushResult } from '../git/types.ts';
import { postOrEdit } from '../github/comments.ts';
import { type Dependencies, siteOf } from './site.ts';

export type { Conflict };

export interface BranchActivities {
  /** Gives the branch a commit to open an early draft with. */
  startBranch(minion: Assignment): Promise<void>;
  /** Pushes, and lists the commits on the issue. */
  push(minion: Assignment): Promise<PushResult>;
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

    async push(minion) {
      const { api, workspace } = await siteOf(deps, minion);
      const result = await git.push(workspace, { beforePush: async () => deps.checkpoint() });
      if (result.kind === 'conflict') return { ...result, paths: result.paths.slice(0, MAX_PATHS) };
      if (result.kind === 'secrets') return { ...result, findings: result.findings.slice(0, MAX_PATHS) };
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
