import { appendEvent, eventsFile } from '../../agents/store/event-log.ts';
import { agentSettings } from '../../config/agents.ts';
import { isReadOnly, type Reported, type RunRequest } from '../../domain/agent/jobs.ts';
import type { AgentTask, WorkReport } from '../../domain/agent/reports.ts';
import type { CommitStyle } from '../../domain/conventions/commits.ts';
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
import { openFolderGit } from '../task/task.ts';

export interface EndedRun {
  order: RunRequest;
  /** The agent that did it, which may be a fallback. */
  agent: string;
  /** Undefined if the run failed, or was of a kind that changes nothing. */
  report: WorkReport | undefined;
  before: { head: string; commits?: number | undefined };
}

export type Conclusion = Pick<Reported<AgentTask>, 'succeeded' | 'pull' | 'conventions'> & { commits?: number };

/** Deals with what the run left in the worktree, and says by git whether the run did what it was for. */
export async function concludeRun(
  deps: Pick<Dependencies, 'paths' | 'env' | 'git' | 'sandbox'>,
  site: StepContext,
  run: EndedRun,
): Promise<Conclusion> {
  const { git } = deps;
  const { workspace, dir } = site;
  const { minion, job } = run.order;
  const folder = taskOf(minion)?.folder;
  // What a prompt leaves behind is the user's to look at.
  if (job.task === 'prompt') return { succeeded: true };
  if (folder && job.task === 'resolve-conflict')
    return { succeeded: await (await openFolderGit(deps, site, folder)).contains(workspace.branch, job.theirs) };
  if (isReadOnly(job.task)) {
    await git.discardChanges(workspace, run.before.head);
    return { succeeded: true };
  }
  // What a failed run left uncommitted is there for the next one.
  if (!run.report && !asksAboutLeftovers(run.order))
    return { succeeded: false, commits: (await git.recover(workspace)).commits.length };

  const concluded = await git.concludeRun(workspace, endingOf(site, run));
  const { changesSomething, commits, obstacle, leftOut } = concluded;
  if (leftOut.length > 0) {
    const message = `Not committed, and left out of the change: ${listOf(leftOut, 10)}. Kept in ${dir}; after the merge, all but dependencies are in ${deps.paths.archive(minion.id)}.`;
    await appendEvent(eventsFile(dir), { type: 'warning', message });
  }
  // An obstacle goes back to the agent at the push, so the step has to get that far.
  const succeeded =
    job.task === 'resolve-conflict'
      ? obstacle?.kind === 'hook' || (await git.contains(workspace, job.theirs))
      : changesSomething || obstacle !== undefined;
  const style = await git.commitStyle(workspace);
  if (style.hookManager && changesSomething && run.before.commits === 0 && !(await git.hasHooksInstalled(workspace))) {
    const message = `The repository uses ${style.hookManager}, and its hooks were not installed in the worktree, so they have not run. To be sure of them, install them in the after_create hook of WORKFLOW.md.`;
    await appendEvent(eventsFile(dir), { type: 'warning', message });
  }
  const conventions = { style: style.style, signOffAs: style.signOffAs };
  return {
    succeeded,
    commits: commits.length,
    conventions,
    pull: run.report && pullTextOf(run, run.report, concluded, style),
  };
}

/** The agent is asked once. If that run fails, the Minion goes on without it. */
export function asksAboutLeftovers({ job }: RunRequest): boolean {
  return job.task === 'fix-review' && job.obstacle === 'uncommitted';
}

function endingOf({ config }: StepContext, { order, agent, report, before }: EndedRun): RunEnding {
  const { minion, job } = order;
  const isFirst = job.task === 'implement' || before.commits === 0;
  // A rebase has no later run to ask in, and a question is answered in one.
  const staysOpen = taskOf(minion)?.kind === 'rebase' || report?.outcome === 'blocked';
  return {
    agent,
    subject: cleanTitle(report?.title) ?? (isFirst ? minion.title : `Finish the ${job.task} run`),
    type: isFirst ? undefined : 'chore',
    mayOnlyEdit: agentSettings(config, agent).command !== undefined,
    leftovers: asksAboutLeftovers(order) ? 'set-aside' : staysOpen ? 'wait' : 'ask',
  };
}

function pullTextOf(
  { order: { minion, job } }: EndedRun,
  report: WorkReport,
  { commits }: Concluded,
  style: CommitStyle,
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
