import { isReadOnly, type Job, type RunRequest } from '../../domain/agent/jobs.ts';
import { portsOf } from '../../domain/minion/ports.ts';
import type { Assignment } from '../../domain/minion/state.ts';
import { issueNumberOf, subjectOf, taskOf } from '../../domain/minion/subject.ts';
import { readSignature } from '../../domain/posts/marker.ts';
import { planText } from '../../domain/posts/plan.ts';
import { namesOf } from '../../domain/pull/checks.ts';
import { answersOf, type Comment, idOf, isFeedback, unanswered } from '../../domain/pull/conversation.ts';
import { choreKey } from '../../domain/queue/chores.ts';
import { withoutInvisible } from '../../domain/text/invisible.ts';
import { mapStrings } from '../../domain/text/map-strings.ts';
import { visibleTitle } from '../../domain/text/visible.ts';
import { visibleText } from '../../forge/common/markdown.ts';
import type { PromptFeedback, PromptInput, RepositoryInput } from '../../prompts/render.ts';
import type { Dependencies } from '../context/dependencies.ts';
import type { StepContext } from '../context/step-context.ts';
import { syncApprovedIssue, syncApprovedPlan } from '../issue/approved-text.ts';

type JobInput = Partial<Pick<PromptInput, 'plan' | 'feedback' | 'extras'>> & { briefedUpTo?: number; isMoot?: boolean };

export interface PreparedPromptInput extends PromptInput {
  repository: RepositoryInput;
  briefedUpTo: number;
  /** The job is obsolete: the check passes, the comments were deleted, or the issue was edited. */
  isMoot: boolean;
}

const NO_SUBJECT = { number: issueNumberOf(undefined), title: '', body: '' };
const MAX_DIFF = 150_000;
const MAX_LOG = 16_000;
/** How many of the latest comments an implementer or a judge gets as background. */
const MAX_BACKGROUND = 100;
const MAX_EARLIER = 20;

/**
 * Fetches the data for an agent's prompt (issue, plan, comments, CI logs, diff) and removes hidden text from it. Also
 * saves the approved issue and plan. `prompt.ts` fetches the extra variables of custom prompts.
 */
export async function preparePromptInput(
  deps: Pick<Dependencies, 'lab' | 'git'>,
  step: StepContext,
  request: RunRequest,
  warnings: string[],
): Promise<PreparedPromptInput> {
  const { minion, job, messages } = request;
  const task = taskOf(minion);
  const [{ issue, isEdited }, jobInput, approved, style] = await Promise.all([
    task ? { issue: task.subject ?? NO_SUBJECT, isEdited: false } : syncApprovedIssue(step, minion),
    readJobInput(deps, step, minion, job),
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
    briefedUpTo: jobInput.briefedUpTo ?? 0,
    isMoot: isEdited || approved.isEdited || (jobInput.isMoot === true && messages.length === 0),
  };
}

async function readJobInput(
  { git }: Pick<Dependencies, 'git'>,
  step: StepContext,
  minion: Assignment,
  job: Job,
): Promise<JobInput> {
  const { forge, workspace, config } = step;
  const task = taskOf(minion);
  const readComments = (): Promise<Comment[]> => forge.state.comments(subjectOf(minion), config.trust.bots);
  switch (job.task) {
    case 'plan':
    case 'implement': {
      const all = await readComments();
      const earlier = job.task === 'plan' && all.find(({ number }) => number === job.comment)?.body;
      const relevant = all.filter((comment) => isFeedback(comment, minion.id));
      const briefedUpTo = relevant.findLast(({ channel }) => channel === 'issue')?.number;
      return {
        feedback: relevant.slice(-MAX_BACKGROUND).map(forPrompt),
        briefedUpTo,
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
      const relevant = unanswered(task ? [] : await readComments(), minion.id, [], 0).slice(-MAX_BACKGROUND);
      const briefedUpTo = minion.pr ? undefined : relevant.at(-1)?.number;
      return {
        feedback: [...findings, ...relevant.map(forPrompt)],
        briefedUpTo,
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
        },
        isMoot: failures.length === 0 && !job.inQueue,
      };
    }
    case 'answer-feedback': {
      const trusted = (await readComments()).filter(({ standing }) => standing !== 'stranger');
      const asked = trusted.filter((comment) => job.feedback.includes(idOf(comment)));
      const feedback = asked.map((comment) => ({ ...forPrompt(comment), earlier: earlierIn(trusted, comment) }));
      return { feedback, isMoot: !unanswered(trusted, minion.id, [], 0).some(({ id }) => job.feedback.includes(id)) };
    }
    case 'resolve-conflict':
      return { extras: { theirs: job.theirs, paths: job.paths, method: job.method, refusal: job.refusal ?? '' } };
    case 'judge': {
      const diffing = git.diff(workspace, { maxBytes: MAX_DIFF, head: job.head });
      const [all, checks, diff] = await Promise.all([readComments(), forge.ci.checks(job.head), diffing]);
      const exchange = all.filter((comment) => isFeedback(comment, minion.id) || answersOf(comment).length > 0);
      const passed = namesOf(checks.filter(({ state }) => state === 'passed'));
      const feedback = exchange
        .sort((a, b) => a.createdAt - b.createdAt)
        .slice(-MAX_BACKGROUND)
        .map(forPrompt);
      return { feedback, extras: { head: job.head, checks: passed.map(withoutInvisible), diff } };
    }
  }
}

function forPrompt(comment: Comment): PromptFeedback {
  const signature = readSignature(comment.body);
  const author = signature && comment.standing === 'self' ? `Minion ${signature.minionId}` : comment.author;
  return {
    id: idOf(comment),
    author,
    body: visibleText(signature?.text ?? comment.body),
    path: comment.thread && withoutInvisible(comment.thread.path),
    line: comment.thread?.line,
  };
}

function earlierIn(comments: Comment[], comment: Comment): PromptFeedback[] {
  const thread = comments.filter((other) => comment.thread && other.thread?.id === comment.thread.id);
  return thread
    .slice(0, Math.max(thread.indexOf(comment), 0))
    .slice(-MAX_EARLIER)
    .map(forPrompt);
}
