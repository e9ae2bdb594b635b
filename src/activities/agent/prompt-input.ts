import { type DeliveredInput, isReadOnly, type Job, type RunRequest } from '../../domain/agent/jobs.ts';
import { portsOf } from '../../domain/minion/ports.ts';
import type { Assignment } from '../../domain/minion/state.ts';
import { issueNumberOf, subjectOf, taskOf } from '../../domain/minion/subject.ts';
import { planText } from '../../domain/posts/plan.ts';
import { namesOf } from '../../domain/pull/checks.ts';
import { isFeedback, NO_PROGRESS, unanswered } from '../../domain/pull/comments/feedback.ts';
import { withIncluded } from '../../domain/pull/comments/included.ts';
import { type Comment, idOf } from '../../domain/pull/conversation.ts';
import { countedChecks, isTest } from '../../domain/pull/counted-checks.ts';
import { activeHolds } from '../../domain/pull/holds.ts';
import { choreKey } from '../../domain/queue/chores.ts';
import { listOf } from '../../domain/text/format.ts';
import { withoutInvisible } from '../../domain/text/invisible.ts';
import { mapStrings } from '../../domain/text/map-strings.ts';
import { visibleTitle } from '../../domain/text/visible.ts';
import { visibleText } from '../../forge/common/markdown.ts';
import type { PromptInput, RepositoryInput } from '../../prompts/render.ts';
import type { Dependencies } from '../context/dependencies.ts';
import type { StepContext } from '../context/step-context.ts';
import { syncApprovedIssue, syncApprovedPlan } from '../issue/approved-text.ts';
import { asSeen, briefing, earlierIn, forJudge, forPrompt } from './prompt-comments.ts';
import type { WorkState } from './work-state.ts';

type DeliveredComments = Omit<DeliveredInput, 'messages'>;
type JobInput = Partial<Pick<PreparedPromptInput, 'plan' | 'feedback' | 'extras' | 'delivered' | 'isMoot'>>;

export interface PreparedPromptInput extends PromptInput {
  repository: RepositoryInput;
  delivered: DeliveredComments;
  /** The job is obsolete: the check passes, the comments were deleted, or the issue was edited. */
  isMoot: boolean;
}

const NO_SUBJECT = { number: issueNumberOf(undefined), title: '', body: '' };
const MAX_DIFF = 150_000;
const MAX_LOG = 16_000;
/** How many of the latest comments an implementer or a judge gets as background. */
const MAX_BACKGROUND = 100;

/**
 * Fetches the data for an agent's prompt (issue, plan, comments, CI logs, diff) and removes hidden text from it. Also
 * saves the approved issue and plan. `prompt.ts` fetches the extra variables of custom prompts.
 */
export async function preparePromptInput(
  deps: Pick<Dependencies, 'lab' | 'git'>,
  step: StepContext,
  request: RunRequest,
  warnings: string[],
  known?: WorkState,
): Promise<PreparedPromptInput> {
  const { minion, job, messages } = request;
  const task = taskOf(minion);
  const [{ issue, isEdited }, jobInput, approved, style] = await Promise.all([
    task ? { issue: task.subject ?? NO_SUBJECT, isEdited: false } : syncApprovedIssue(step, minion, known?.text),
    readJobInput(deps, step, minion, job, known?.comments),
    syncApprovedPlan(step, minion),
    isReadOnly(job.task) || job.task === 'prompt' || task?.folder ? undefined : deps.git.commitStyle(step.workspace),
  ]);
  const fromOperator = messages.map((body, index) => ({ id: `message-${index + 1}`, author: 'the operator', body }));
  return {
    task: job.task,
    minion: { ...minion, branch: step.workspace.branch },
    repository: mapStrings({ style, warnings, ports: portsOf(minion.id, deps.lab) }, withoutInvisible),
    issue,
    plan: jobInput.plan ?? approved.plan,
    feedback: [...(jobInput.feedback ?? []), ...fromOperator],
    extras: jobInput.extras ?? {},
    delivered: jobInput.delivered ?? { briefedUpTo: 0 },
    isMoot: isEdited || approved.isEdited || (jobInput.isMoot === true && messages.length === 0),
  };
}

async function readJobInput(
  { git }: Pick<Dependencies, 'git'>,
  step: StepContext,
  minion: Assignment,
  job: Job,
  known: Comment[] | undefined,
): Promise<JobInput> {
  const { forge, workspace, config } = step;
  const task = taskOf(minion);
  const readComments = async (): Promise<Comment[]> =>
    withIncluded(known ?? (await forge.state.comments(subjectOf(minion), config.trust.bots)));
  switch (job.task) {
    case 'plan':
    case 'implement': {
      const all = await readComments();
      const earlier = job.task === 'plan' && all.find(({ number }) => number === job.comment)?.body;
      const relevant = all.filter((comment) => isFeedback(comment, minion.id));
      return {
        feedback: relevant.slice(-MAX_BACKGROUND).map(forPrompt),
        delivered: briefing(relevant),
        plan: earlier ? visibleText(planText(earlier)) : undefined,
      };
    }
    case 'review-plan':
      return { plan: withoutInvisible(job.plan) };
    case 'chore':
    case 'suggest': {
      if (task?.kind !== 'chore') return {};
      const { name, text, since = '', maxIssues } = task;
      const filed = job.task === 'suggest' ? await forge.tracker.filedUnder(choreKey(name)) : [];
      return {
        extras: {
          text,
          since,
          max_issues: maxIssues,
          filed: filed.slice(0, MAX_BACKGROUND).map(({ title }) => visibleTitle(title)),
        },
      };
    }
    case 'review':
      return { extras: { diff: await git.diff(workspace, { maxBytes: MAX_DIFF }), of_pull: task !== undefined } };
    case 'prompt':
      return { extras: { text: task?.kind === 'prompt' ? task.text : '' } };
    case 'fix-review': {
      const findings = job.findings.map(({ severity, body, path, line }, index) => {
        return {
          id: `finding-${index + 1}`,
          author: job.obstacle ? 'Gru' : 'the reviewer',
          body: `(${severity}) ${body}`,
          path,
          line,
        };
      });
      // A comment may answer an earlier run's question. Once a pull request exists, each comment also gets a reply.
      const relevant = unanswered(task ? [] : await readComments(), minion.id, NO_PROGRESS).slice(-MAX_BACKGROUND);
      return {
        feedback: [...findings, ...relevant.map(forPrompt)],
        delivered: minion.pr ? undefined : briefing(relevant),
        extras: { is_from_gru: job.obstacle !== undefined },
      };
    }
    case 'fix-ci': {
      const failures = await forge.ci.failures(job.commit, MAX_LOG, job.checks);
      return {
        extras: {
          failures: mapStrings(failures, withoutInvisible),
          may_be_flaky: job.mayBeFlaky,
          in_queue: job.inQueue,
          brought_in: job.greenAt ? (await git.baseSubjectsSince(workspace, job.greenAt)).map(visibleTitle) : [],
          is_optional: job.isOptional === true,
        },
        isMoot: failures.length === 0 && !job.inQueue,
      };
    }
    case 'answer-feedback': {
      const trusted = (await readComments()).filter(
        ({ standing, included, isHidden }) => (standing !== 'stranger' || included) && !isHidden,
      );
      const asked = trusted.filter((comment) => job.feedback.includes(idOf(comment)));
      const feedback = asked.map((comment) => ({ ...forPrompt(comment), earlier: earlierIn(trusted, comment) }));
      return {
        feedback,
        extras: { held_by: listOf([...new Set(activeHolds(trusted, NO_PROGRESS).map(({ by }) => by))]) },
        delivered: { briefedUpTo: 0, feedback: asked.map(asSeen) },
        isMoot: !unanswered(trusted, minion.id, NO_PROGRESS).some(({ id }) => job.feedback.includes(id)),
      };
    }
    case 'resolve-conflict':
      return { extras: { theirs: job.theirs, paths: job.paths, method: job.method, refusal: job.refusal ?? '' } };
    case 'judge': {
      const diffing = git.diff(workspace, { maxBytes: MAX_DIFF, head: job.head });
      const [all, checks, diff] = await Promise.all([readComments(), forge.ci.recentChecks(job.head), diffing]);
      const rules = { byBranch: [], required: config.ci.required, ignored: config.ci.ignore };
      const passed = namesOf(
        countedChecks(checks, rules).filter((check) => check.state === 'passed' && isTest(check, rules)),
      );
      return {
        feedback: forJudge(all, minion.id, MAX_BACKGROUND).map(forPrompt),
        extras: { head: job.head, checks: passed.map(withoutInvisible), diff, approved_by: job.approvedBy ?? '' },
      };
    }
  }
}
