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
import { visibleText } from '../../forge/shared/markdown.ts';
import type { PromptFeedback, PromptInput, RepositoryInput } from '../../prompts/render.ts';
import type { Dependencies } from '../context/dependencies.ts';
import type { StepContext } from '../context/step-context.ts';
import { syncApprovedIssue, syncApprovedPlan } from '../issue/approved-text.ts';

type Material = Partial<Pick<PromptInput, 'plan' | 'feedback' | 'extras'>> & { briefedUpTo?: number; isMoot?: boolean };

export interface PreparedPromptInput extends PromptInput {
  repository: RepositoryInput;
  briefedUpTo: number;
  /** What the job refers to is gone: the check passes, the comments were deleted, or the issue was edited. */
  isMoot: boolean;
}

const NO_SUBJECT = { number: issueNumberOf(undefined), title: '', body: '' };
const MAX_DIFF = 150_000;
const MAX_LOG = 16_000;
/** The latest comments that go to an implementer or a judge as background. */
const MAX_BACKGROUND = 100;
const MAX_EARLIER = 20;

/** Fetches what a job refers to. This is the only way by which text from GitHub reaches an agent, so hidden text ends here. */
export async function preparePromptInput(
  deps: Pick<Dependencies, 'lab' | 'git'>,
  site: StepContext,
  order: RunRequest,
  warnings: string[],
): Promise<PreparedPromptInput> {
  const { minion, job, messages } = order;
  const task = taskOf(minion);
  const [{ issue, isEdited }, material, approved, style] = await Promise.all([
    task ? { issue: task.subject ?? NO_SUBJECT, isEdited: false } : syncApprovedIssue(site, minion),
    materialFor(deps, site, minion, job),
    syncApprovedPlan(site, minion),
    isReadOnly(job.task) || job.task === 'prompt' || task?.folder ? undefined : deps.git.commitStyle(site.workspace),
  ]);
  const fromOperator = messages.map((body, index) => ({ id: `message-${index + 1}`, author: 'the operator', body }));
  return {
    task: job.task,
    minion: { ...minion, branch: site.workspace.branch },
    repository: mapStrings({ style, warnings, ports: portsOf(minion.id, deps.lab) }, withoutInvisible),
    issue,
    plan: material.plan ?? approved.plan,
    feedback: [...(material.feedback ?? []), ...fromOperator],
    extras: material.extras ?? {},
    briefedUpTo: material.briefedUpTo ?? 0,
    isMoot: isEdited || approved.isEdited || (material.isMoot === true && messages.length === 0),
  };
}

async function materialFor(
  { git }: Pick<Dependencies, 'git'>,
  site: StepContext,
  minion: Assignment,
  job: Job,
): Promise<Material> {
  const { forge, workspace, config } = site;
  const task = taskOf(minion);
  const remarks = (): Promise<Comment[]> => forge.state.comments(subjectOf(minion), config.trust.bots);
  switch (job.task) {
    case 'plan':
    case 'implement': {
      const all = await remarks();
      const earlier = job.task === 'plan' && all.find(({ number }) => number === job.comment)?.body;
      const said = all.filter((remark) => isFeedback(remark, minion.id));
      const briefedUpTo = said.findLast(({ channel }) => channel === 'issue')?.number;
      return {
        feedback: said.slice(-MAX_BACKGROUND).map(forPrompt),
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
      // One of these may answer a question that an earlier run asked. Once there is a pull request, each gets a reply.
      const said = unanswered(task ? [] : await remarks(), minion.id, [], 0).slice(-MAX_BACKGROUND);
      const briefedUpTo = minion.pr ? undefined : said.at(-1)?.number;
      return {
        feedback: [...findings, ...said.map(forPrompt)],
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
      const trusted = (await remarks()).filter(({ standing }) => standing !== 'stranger');
      const asked = trusted.filter((remark) => job.feedback.includes(idOf(remark)));
      const feedback = asked.map((remark) => ({ ...forPrompt(remark), earlier: earlierIn(trusted, remark) }));
      return { feedback, isMoot: !unanswered(trusted, minion.id, [], 0).some(({ id }) => job.feedback.includes(id)) };
    }
    case 'resolve-conflict':
      return { extras: { theirs: job.theirs, paths: job.paths, method: job.method, refusal: job.refusal ?? '' } };
    case 'judge': {
      const diffing = git.diff(workspace, { maxBytes: MAX_DIFF, head: job.head });
      const [all, checks, diff] = await Promise.all([remarks(), forge.ci.checks(job.head), diffing]);
      const exchange = all.filter((remark) => isFeedback(remark, minion.id) || answersOf(remark).length > 0);
      const passed = namesOf(checks.filter(({ state }) => state === 'passed'));
      const feedback = exchange
        .sort((a, b) => a.createdAt - b.createdAt)
        .slice(-MAX_BACKGROUND)
        .map(forPrompt);
      return { feedback, extras: { head: job.head, checks: passed.map(withoutInvisible), diff } };
    }
  }
}

function forPrompt(remark: Comment): PromptFeedback {
  const signature = readSignature(remark.body);
  const author = signature && remark.standing === 'self' ? `Minion ${signature.minionId}` : remark.author;
  return {
    id: idOf(remark),
    author,
    body: visibleText(signature?.text ?? remark.body),
    path: remark.thread && withoutInvisible(remark.thread.path),
    line: remark.thread?.line,
  };
}

function earlierIn(remarks: Comment[], remark: Comment): PromptFeedback[] {
  const thread = remarks.filter((other) => remark.thread && other.thread?.id === remark.thread.id);
  return thread
    .slice(0, Math.max(thread.indexOf(remark), 0))
    .slice(-MAX_EARLIER)
    .map(forPrompt);
}
