import { appendEvent, eventsFile } from '../../agents/store/event-log.ts';
import { agentSettings } from '../../config/agents.ts';
import { isReadOnly, type Reported, type RunRequest } from '../../domain/agent/jobs.ts';
import type { AgentTask, WorkReport } from '../../domain/agent/reports.ts';
import { countCommits } from '../../domain/budget/caps.ts';
import {
  cleanTitle,
  offeredDescription,
  type PullText,
  pullBodyFor,
  pullTitleFor,
} from '../../domain/conventions/pull-text.ts';
import { taskOf } from '../../domain/minion/subject.ts';
import { listOf } from '../../domain/text/format.ts';
import type { Concluded, RunEnding } from '../../git/types.ts';
import type { Dependencies } from '../context/dependencies.ts';
import type { StepContext } from '../context/step-context.ts';
import { openFolderGit } from '../task/review-and-rebase.ts';

export interface EndedRun {
  request: RunRequest;
  /** The agent that ran, which may be a fallback. */
  agent: string;
  /** Undefined if the run failed, or was of a kind that changes nothing. */
  report: WorkReport | undefined;
  before: { head: string; commits?: number | undefined };
}

export type Conclusion = Pick<Reported<AgentTask>, 'succeeded' | 'pull' | 'conventions'> & { commits?: number };

/**
 * Commits, sets aside or discards what an agent run left in the worktree, and uses git to decide whether it succeeded.
 */
export async function concludeRun(
  deps: Pick<Dependencies, 'paths' | 'env' | 'git' | 'sandbox'>,
  step: StepContext,
  run: EndedRun,
): Promise<Conclusion> {
  const { git } = deps;
  const { workspace, dir } = step;
  const { minion, job } = run.request;
  const folder = taskOf(minion)?.folder;
  // Keep the changes of a `gru prompt` run as they are, for the user to inspect.
  if (job.task === 'prompt') return { succeeded: true };
  if (folder && job.task === 'resolve-conflict')
    return { succeeded: await (await openFolderGit(deps, step, folder)).contains(workspace.branch, job.theirs) };
  if (isReadOnly(job.task)) {
    await git.discardChanges(workspace, run.before.head);
    return { succeeded: true };
  }
  // Keep the uncommitted changes of a failed run for the next run.
  if (!run.report && !asksAboutLeftovers(run.request))
    return { succeeded: false, commits: countCommits((await git.recover(workspace)).commits) };

  const concluded = await git.concludeRun(workspace, endingOf(step, run));
  const { changesSomething, commits, obstacle, leftOut, style } = concluded;
  if (leftOut.length > 0) {
    const message = `Not committed, and left out of the change: ${listOf(leftOut, 10)}. Kept in ${dir}; after the merge, all but dependencies are in ${deps.paths.archive(minion.id)}.`;
    await appendEvent(eventsFile(dir), { type: 'warning', message });
  }
  // An obstacle counts as success here, because the push is the step that sends it back to the agent.
  const succeeded =
    job.task === 'resolve-conflict'
      ? obstacle?.kind === 'hook' || (await git.contains(workspace, job.theirs))
      : changesSomething || obstacle !== undefined;
  if (style.hookManager && changesSomething && run.before.commits === 0 && !(await git.hasHooksInstalled(workspace))) {
    const message = `The repository uses ${style.hookManager}, and its hooks were not installed in the worktree, so they have not run. To be sure of them, install them in the after_create hook of WORKFLOW.md.`;
    await appendEvent(eventsFile(dir), { type: 'warning', message });
  }
  const conventions = { style: style.style, signOffAs: style.signOffAs };
  return {
    succeeded,
    commits: countCommits(commits),
    conventions,
    pull: run.report && pullTextOf(run, run.report, concluded),
  };
}

/** Whether this run asks the agent about uncommitted files. It is not retried: if it fails, the Minion continues. */
export function asksAboutLeftovers({ job }: RunRequest): boolean {
  return job.task === 'fix-review' && job.obstacle === 'uncommitted';
}

function endingOf({ config }: StepContext, { request, agent, report, before }: EndedRun): RunEnding {
  const { minion, job } = request;
  const isFirst = job.task === 'implement' || before.commits === 0;
  // Do not ask about uncommitted files now: a rebase has no later run, and a blocked agent continues after the answer.
  const staysOpen = taskOf(minion)?.kind === 'rebase' || report?.outcome === 'blocked';
  return {
    agent,
    subject: cleanTitle(report?.title) ?? (isFirst ? minion.title : `Finish the ${job.task} run`),
    type: isFirst ? undefined : 'chore',
    mayOnlyEdit: agentSettings(config, agent).command !== undefined,
    leftovers: asksAboutLeftovers(request) ? 'set-aside' : staysOpen ? 'wait' : 'ask',
  };
}

function pullTextOf(
  { request: { minion, job } }: EndedRun,
  report: WorkReport,
  { commits, style }: Concluded,
): PullText | undefined {
  if (job.task === 'fix-ci') return { title: cleanTitle(report.title), body: offeredDescription(report, job.checks) };
  if (job.task !== 'implement' && job.task !== 'chore') return undefined;
  const issueTitle = job.task === 'chore' ? `${minion.title}: ${report.summary.split('\n')[0]}` : minion.title;
  const subjects = commits.map(({ subject }) => subject);
  return {
    title: pullTitleFor(style, { proposed: report.title, issueTitle, subjects }),
    body: pullBodyFor(style.template, report.description ? { ...report, summary: report.description } : report),
  };
}
