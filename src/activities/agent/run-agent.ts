import { join } from 'node:path';
import type { AgentHeartbeat } from '../../domain/agent/heartbeat.ts';
import { isReadOnly, leadsToPush, type Obsolete, type RunRequest, type RunResult } from '../../domain/agent/jobs.ts';
import { type AgentTask, truncateReport } from '../../domain/agent/reports.ts';
import { recoverFrom } from '../../domain/agent/runs.ts';
import { budgetBlock, countCommits, reached } from '../../domain/budget/caps.ts';
import { finalUsage } from '../../domain/budget/usage.ts';
import { taskOf } from '../../domain/minion/subject.ts';
import { loadMarkdownParser } from '../../forge/common/markdown.ts';
import { exists } from '../../os/files.ts';
import { openStep, type StepContext } from '../context/step-context.ts';
import { asksAboutLeftovers, concludeRun } from './conclude-run.ts';
import { preparePromptInput } from './prompt-input.ts';
import { type RunDependencies, superviseRun } from './supervise-run.ts';
import { readWorkState } from './work-state.ts';

export interface AgentActivities {
  runAgent(request: RunRequest): Promise<RunResult<AgentTask> | Obsolete>;
}

/** The state of the worktree before a run. */
interface WorktreeState {
  head: string;
  commits?: number;
  warnings: string[];
}

/** One agent run from start to end: prepares the worktree and the input, runs the agent, and says what to do next. */
export function agentActivities(deps: RunDependencies): AgentActivities {
  const { git } = deps;
  // Load it when the Lab starts, because an upgrade may later replace the library's files.
  loadMarkdownParser();

  /** Updates the worktree. A read-only run of the commit that Gru has just pushed needs no fetch. */
  async function prepare(
    step: StepContext,
    request: RunRequest,
    local: string | undefined,
    headOfPull: string | undefined,
  ): Promise<WorktreeState> {
    const { minion, job, spent } = request;
    if (local && local === (headOfPull ?? local)) return { head: local, warnings: [] };
    const onProgress = (text: string): void => {
      step.workspace.onProgress?.(text);
      deps.setHeartbeatDetails(
        (): AgentHeartbeat => ({ agent: minion.agent, doing: `waiting. ${text}`, usage: spent, tail: [] }),
      );
    };
    const merging = job.task === 'resolve-conflict' ? job.theirs : undefined;
    const { head, commits, warnings } = await git.prepare({ ...step.workspace, onProgress }, { merging });
    if (leadsToPush(job.task)) await git.checkSigning(step.workspace);
    return { head, commits: countCommits(commits), warnings };
  }

  return {
    async runAgent(request) {
      const { minion, job, failures } = request;
      const step = await openStep(deps, minion);
      const task = taskOf(minion);
      const { daemon, budget } = step.config;
      // Check again that the work is open: a pause, a wait for a slot or a Lab outage may have delayed this run.
      const stateRead = task ? undefined : readWorkState(step, minion, job);
      const headRead = isReadOnly(job.task) && !task?.folder ? git.settledHead(step.workspace) : undefined;
      // A git failure does not matter if the work is closed.
      await Promise.allSettled([stateRead, headRead]);
      const openState = await stateRead;
      if (openState?.open === false) return { next: 'moot' };
      const before: WorktreeState = task?.folder
        ? { head: '', warnings: [] }
        : await prepare(step, request, await headRead, openState?.head);
      const timeoutMs =
        (job.task === 'review' ? minion.options.reviewTimeoutMs : undefined) ?? minion.options.timeoutMs;
      const input = await preparePromptInput(deps, step, request, before.warnings, openState);
      // Finish a run that has already started even if it is obsolete, since the worktree may hold half of its work.
      const isStale = input.isMoot || (job.task === 'fix-ci' && !job.inQueue && openState?.head !== job.commit);
      if (isStale && !(await exists(join(step.dir, 'runs', request.run)))) return { next: 'moot' };

      const { outcome, heard, agent, ...spent } = await superviseRun(
        deps,
        step,
        { ...request, commits: before.commits },
        input,
        timeoutMs,
      );
      if (outcome.kind === 'over-budget')
        return { next: 'block', block: budgetBlock(outcome.reading, Date.now()), ...spent, heard };
      const policy = {
        maxRetries: asksAboutLeftovers(request) ? 0 : daemon.max_retry_attempts,
        maxBackoff: daemon.max_retry_backoff_secs * 1000,
        timeoutMs,
      };
      if (outcome.kind === 'unavailable')
        return { ...recoverFrom(outcome, failures, policy, Date.now()), ...spent, heard };

      const report = outcome.kind === 'reported' ? truncateReport(outcome.report) : undefined;
      const ended = { request, agent, before, report: report && 'outcome' in report ? report : undefined };
      const { commits = 0, ...conclusion } = await concludeRun(deps, step, ended);
      const usage = finalUsage(spent.usage);
      // A quick run can exceed the cap between two budget checks. Its report is kept for when the cap is raised.
      const tooMany = !task && commits > budget.issue_commits && reached(budget, { commits });
      if (tooMany) return { next: 'block', block: budgetBlock(tooMany, Date.now()), usage, heard };
      if (outcome.kind !== 'reported') return { ...recoverFrom(outcome, failures, policy, Date.now()), usage, heard };
      return { next: 'reported', report: truncateReport(outcome.report), ...conclusion, usage, heard };
    },
  };
}
