import { join } from 'node:path';
import type { AgentHeartbeat } from '../../domain/agent/heartbeat.ts';
import { isReadOnly, leadsToPush, type Obsolete, type RunRequest, type RunResult } from '../../domain/agent/jobs.ts';
import { type AgentTask, bounded } from '../../domain/agent/reports.ts';
import { recoverFrom } from '../../domain/agent/runs.ts';
import { budgetBlock, reached } from '../../domain/budget/caps.ts';
import { final } from '../../domain/budget/usage.ts';
import { subjectOf, taskOf } from '../../domain/minion/subject.ts';
import { exists } from '../../os/files.ts';
import { openStep, type StepContext } from '../context/step-context.ts';
import { asksAboutLeftovers, concludeRun } from './conclude-run.ts';
import { preparePromptInput } from './prompt-input.ts';
import { type RunDependencies, superviseRun } from './supervise-run.ts';

export interface AgentActivities {
  runAgent(order: RunRequest): Promise<RunResult<AgentTask> | Obsolete>;
}

/** The worktree as a run finds it. */
interface Start {
  head: string;
  commits?: number;
  warnings: string[];
}

export function agentActivities(deps: RunDependencies): AgentActivities {
  const { git } = deps;

  /** A run that only reads what Gru has just pushed needs no fetch. */
  async function prepare(site: StepContext, order: RunRequest, headOfPull: string | undefined): Promise<Start> {
    const { minion, job, spent } = order;
    const local = isReadOnly(job.task) ? await git.settledHead(site.workspace) : undefined;
    if (local && local === (headOfPull ?? local)) return { head: local, warnings: [] };
    const onProgress = (text: string): void => {
      site.workspace.onProgress?.(text);
      deps.setHeartbeatDetails(
        (): AgentHeartbeat => ({ agent: minion.agent, doing: `waiting. ${text}`, usage: spent, tail: [] }),
      );
    };
    const merging = job.task === 'resolve-conflict' ? job.theirs : undefined;
    const { head, commits, warnings } = await git.prepare({ ...site.workspace, onProgress }, { merging });
    if (leadsToPush(job.task)) await git.checkSigning(site.workspace);
    return { head, commits: commits.length, warnings };
  }

  return {
    async runAgent(order) {
      const { minion, job, failures } = order;
      const site = await openStep(deps, minion);
      const task = taskOf(minion);
      const { daemon, budget } = site.config;
      // A pause, a wait for a slot or a dead Lab may lie between the decision and this moment.
      const vitals = task ? undefined : await site.forge.state.openState(subjectOf(minion));
      if (vitals?.open === false) return { next: 'moot' };
      const before: Start = task?.folder ? { head: '', warnings: [] } : await prepare(site, order, vitals?.head);
      const timeoutMs =
        (job.task === 'review' ? minion.options.reviewTimeoutMs : undefined) ?? minion.options.timeoutMs;
      const brief = await preparePromptInput(deps, site, order, before.warnings);
      // A run that has begun is seen through, since the worktree may hold half of its work.
      const isStale = brief.isMoot || (job.task === 'fix-ci' && !job.inQueue && vitals?.head !== job.commit);
      if (isStale && !(await exists(join(site.dir, 'runs', order.run)))) return { next: 'moot' };

      const { outcome, heard, agent, ...spent } = await superviseRun(
        deps,
        site,
        { ...order, commits: before.commits },
        brief,
        timeoutMs,
      );
      if (outcome.kind === 'over-budget')
        return { next: 'block', block: budgetBlock(outcome.reading, Date.now()), ...spent, heard };
      const policy = {
        maxRetries: asksAboutLeftovers(order) ? 0 : daemon.max_retry_attempts,
        maxBackoff: daemon.max_retry_backoff_secs * 1000,
        timeoutMs,
      };
      if (outcome.kind === 'unavailable')
        return { ...recoverFrom(outcome, failures, policy, Date.now()), ...spent, heard };

      const report = outcome.kind === 'reported' ? bounded(outcome.report) : undefined;
      const ended = { order, agent, before, report: report && 'outcome' in report ? report : undefined };
      const { commits = 0, ...conclusion } = await concludeRun(deps, site, ended);
      const usage = final(spent.usage);
      // A quick run can pass the cap between two looks. Its report is kept for when the cap is raised.
      const tooMany = !task && commits > budget.issue_commits && reached(budget, { commits });
      if (tooMany) return { next: 'block', block: budgetBlock(tooMany, Date.now()), usage, heard };
      if (outcome.kind !== 'reported') return { ...recoverFrom(outcome, failures, policy, Date.now()), usage, heard };
      return { next: 'reported', report: bounded(outcome.report), ...conclusion, usage, heard };
    },
  };
}
