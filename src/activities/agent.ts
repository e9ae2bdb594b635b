import { join } from 'node:path';
import { budgetBlock, reached } from '../domain/budget.ts';
import { isReadOnly, type Job, type Moot, type RunOrder, type RunResult } from '../domain/jobs.ts';
import { commitMessage } from '../domain/names.ts';
import { bounded, type Task } from '../domain/reports.ts';
import { recoverFrom } from '../domain/runs.ts';
import { final } from '../domain/usage.ts';
import { readVitals } from '../github/pulse.ts';
import { exists } from '../os/files.ts';
import { gatherBrief } from './brief.ts';
import { converse } from './converse.ts';
import { type Dependencies, type Site, siteOf } from './site.ts';
import { gitInFolder } from './task.ts';

export interface AgentActivities {
  runAgent(order: RunOrder): Promise<RunResult<Task> | Moot>;
}

export function agentActivities(deps: Dependencies): AgentActivities {
  const { git } = deps;

  /** A run that only reads what Gru has just pushed needs no fetch. */
  async function prepare(
    { workspace }: Site,
    job: Job,
    headOfPull: string | undefined,
  ): Promise<{ head: string; commits?: number }> {
    const local = isReadOnly(job.task) ? await git.settledHead(workspace) : undefined;
    if (local && local === (headOfPull ?? local)) return { head: local };
    const { head, commits } = await git.prepare(workspace);
    return { head, commits: commits.length };
  }

  /** Leaves the worktree clean, and says by git whether the run did what it was for. */
  async function conclude(
    site: Site,
    { minion, job }: RunOrder,
    headBefore: string,
  ): Promise<{ succeeded: boolean; commits?: number }> {
    const { workspace } = site;
    const folder = minion.errand?.folder;
    // What a prompt leaves behind is the user's to look at.
    if (job.task === 'prompt') return { succeeded: true };
    if (folder && job.task === 'resolve-conflict')
      return { succeeded: await (await gitInFolder(deps, site, folder)).contains(workspace.branch, job.theirs) };
    if (isReadOnly(job.task)) {
      await git.discardChanges(workspace, headBefore);
      return { succeeded: true };
    }
    const subject = job.task === 'implement' ? minion.title : `Finish the ${job.task} run`;
    const { changesSomething, commits } = await git.settle(workspace, commitMessage(minion.id, subject));
    const succeeded = job.task === 'resolve-conflict' ? await git.contains(workspace, job.theirs) : changesSomething;
    return { succeeded, commits: commits.length };
  }

  return {
    async runAgent(order) {
      const { minion, job, failures } = order;
      const site = await siteOf(deps, minion);
      const { daemon, budget } = site.config;
      // A pause, a wait for a slot or a dead Lab may lie between the decision and this moment.
      const [vitals] = minion.errand ? [] : await readVitals(site.api, [minion]);
      if (vitals?.open === false) return { next: 'moot' };
      const before = minion.errand?.folder ? { head: '' } : await prepare(site, job, vitals?.head);
      const timeoutMs =
        (job.task === 'review' ? minion.options.reviewTimeoutMs : undefined) ?? minion.options.timeoutMs;
      const brief = await gatherBrief(deps, site, order);
      // A run that has begun is seen through, since the worktree may hold half of its work.
      const isStale = brief.isMoot || (job.task === 'fix-ci' && !job.inQueue && vitals?.head !== job.commit);
      if (isStale && !(await exists(join(site.dir, 'runs', order.run)))) return { next: 'moot' };

      const { outcome, heard, ...spent } = await converse(
        deps,
        site,
        { ...order, commits: before.commits },
        brief,
        timeoutMs,
      );
      if (outcome.kind === 'over-budget')
        return { next: 'block', block: budgetBlock(outcome.reading, Date.now()), ...spent, heard };
      const policy = {
        maxRetries: daemon.max_retry_attempts,
        maxBackoff: daemon.max_retry_backoff_secs * 1000,
        timeoutMs,
      };
      if (outcome.kind === 'unavailable')
        return { ...recoverFrom(outcome, failures, policy, Date.now()), ...spent, heard };

      const { succeeded, commits = 0 } = await conclude(site, order, before.head);
      const usage = final(spent.usage);
      // A quick run can pass the cap between two looks. Its report is kept for when the cap is raised.
      const tooMany = !minion.errand && commits > budget.issue_commits && reached(budget, { commits });
      if (tooMany) return { next: 'block', block: budgetBlock(tooMany, Date.now()), usage, heard };
      if (outcome.kind === 'reported')
        return { next: 'reported', report: bounded(outcome.report), succeeded, usage, heard };
      return { ...recoverFrom(outcome, failures, policy, Date.now()), usage, heard };
    },
  };
}
