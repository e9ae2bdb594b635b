import { hostFor } from '../../config/hosts.ts';
import { configFor } from '../../config/repos.ts';
import type { Config } from '../../config/schema.ts';
import type { WorkReport } from '../../domain/agent/reports.ts';
import type { PullText } from '../../domain/conventions/pull-text.ts';
import { GruError } from '../../domain/core/errors.ts';
import { type Repo, repoKey } from '../../domain/core/repo.ts';
import { taskWorkflowId } from '../../domain/minion/ids.ts';
import type { Assignment } from '../../domain/minion/state.ts';
import type { Chore } from '../../domain/minion/task-spec.ts';
import { choreDescription, withChoreNote } from '../../domain/posts/chore.ts';
import { labPost, readSignature } from '../../domain/posts/marker.ts';
import { AGENT_CHORES, choreKey, choreOfBranch, whyIdle } from '../../domain/queue/chores.ts';
import { redact } from '../../domain/secrets/redact.ts';
import { listOf, oneLine, paragraphs } from '../../domain/text/format.ts';
import { sanitizePlain } from '../../domain/text/sanitize.ts';
import { requestFirstReviews } from '../../forge/common/review-requests.ts';
import type { Forge } from '../../forge/types.ts';
import { findPrompt, renderPrompt } from '../../prompts/library.ts';
import { tighten } from '../../prompts/limits.ts';
import type { Dependencies } from '../context/dependencies.ts';
import { openStep, type StepContext, type StepDependencies } from '../context/step-context.ts';
import { syncWorkflowFile } from '../context/workflow-md.ts';
import { chooseChoreFolder } from '../issue/branch-name.ts';
import { startAdoption, startTask } from '../queue/start-task-or-adoption.ts';
import { auditLabels, reportErrors } from './builtin-chores.ts';

type ChoreDependencies = StepDependencies &
  Pick<Dependencies, 'env' | 'secrets' | 'workflows' | 'findRepos' | 'loggedErrors'>;

type ChoreConfig = Config['chores'][string];

/** `beginChore` and `deliverChore` return a sentence that describes the outcome. */
export interface ChoreActivities {
  choreRepos(name: string): Promise<{ repos: Repo[]; problem?: string | undefined }>;
  /** Runs the chore in one repository. If the chore needs an agent, this starts a task for it. */
  beginChore(name: string, repo: Repo): Promise<string>;
  /** Opens the pull request or files the issues from a task's report, and marks the chore as done for that commit. */
  deliverChore(task: Assignment, chore: Chore, report: WorkReport, changed: boolean, pull?: PullText): Promise<string>;
}

/** Runs scheduled chores, and delivers their results as pull requests or issues. */
export function choreActivities(deps: ChoreDependencies): ChoreActivities {
  async function readChoreConfig(name: string): Promise<[Config, ChoreConfig]> {
    const config = await deps.config();
    const chore = config.chores[name];
    if (!chore) throw new GruError('refused', `The config of ${deps.lab} no longer has the chore ${name}.`);
    return [config, chore];
  }

  async function startChoreTask(forge: Forge, config: Config, name: string, chore: ChoreConfig): Promise<string> {
    const { repo, id: repoId, defaultBranch: base } = await forge.repository.get();
    const [tip, since, pulls] = await Promise.all([
      forge.repository.branch(base),
      forge.repository.choreMark(name),
      forge.pulls.listOpen(),
    ]);
    if (!tip) return 'It is empty';
    const openPull = pulls.find(({ branch, isFork }) => !isFork && choreOfBranch(branch) === name)?.number;
    const idle = whyIdle({ openPull, head: tip.head, doneAt: since });
    if (idle) return idle;
    const builtIn = chore.prompt ? undefined : AGENT_CHORES[name];
    const variables = { repo_owner: repo.owner, repo_name: repo.name, base_branch: base };
    const text = builtIn?.text ?? (await renderPrompt(await findPrompt(chore.prompt ?? '', deps), variables));
    const result = chore.result ?? builtIn?.result ?? 'pr';
    const { limits } = await syncWorkflowFile(forge, deps.paths, { mirror: deps.paths.mirror(repo), base }, false);
    const template = tighten(configFor(config, repo), limits).git.branch;
    const branchFolder = result === 'pr' ? await chooseChoreFolder(forge, template, name) : undefined;
    const id = await startTask(deps, {
      ...{ repo, repoId, base, title: `Chore: ${name}`, agent: chore.agent },
      workflowId: taskWorkflowId('chore', `${name}/${repoKey(repo)}`),
      errand: {
        kind: 'chore',
        name,
        text,
        result,
        head: tip.head,
        since,
        autoMerge: chore.auto_merge,
        maxIssues: chore.max_issues,
        branchFolder,
      },
    });
    return id ? `Started ${id}` : 'Its last run is still under way';
  }

  /** Opens the pull request and starts a Minion to adopt it, so that it is handled like any other. */
  async function openPull(
    { forge, config }: StepContext,
    task: Assignment,
    chore: Chore,
    { summary, testPlan }: WorkReport,
    pull: PullText,
  ): Promise<string> {
    const { repo, repoId, branch, base, agent, conventions } = task;
    const title = sanitizePlain(
      oneLine(redact(pull.title ?? `${task.title}: ${summary.split('\n')[0]}`, forge.secrets()), 120),
    );
    const text = pull.body ?? paragraphs('## Summary', summary, testPlan && `## Test plan\n\n${testPlan}`);
    const { number, open } = await forge.pulls.openOnce({
      branch,
      base,
      title: () => title,
      description: choreDescription(task, chore.name, title, text),
      draft: false,
    });
    const options = { autoMerge: chore.autoMerge || undefined };
    if (open) {
      await forge.pulls.conversation(number).addPlainLabels(config.pr.labels);
      await requestFirstReviews(forge, number, config.pr.reviewers);
      await startAdoption(deps, { repo, repoId, base, title, agent, options, conventions }, number);
    }
    return `Opened #${number}`;
  }

  return {
    async choreRepos(name) {
      const [config, { repos = config.daemon.repos }] = await readChoreConfig(name);
      return repos.length > 0
        ? deps.findRepos(repos, config)
        : { repos: [], problem: `Set chores.${name}.repos or daemon.repos.` };
    },

    async beginChore(name, repo) {
      const [config, chore] = await readChoreConfig(name);
      const forge = deps.forges.at(hostFor(config, repo.host), repo);
      if (chore.prompt || AGENT_CHORES[name]) return startChoreTask(forge, config, name, chore);
      if (name === 'audit-labels') return auditLabels(deps, forge);
      if (name === 'report-errors') return reportErrors(deps, forge, chore.max_issues);
      const synced = await forge.repository.syncLabels();
      return synced.length > 0 ? `Put ${listOf(synced)} right` : 'Every label is as it should be';
    },

    async deliverChore(task, chore, report, changed, pull) {
      const step = await openStep(deps, task);
      const { forge } = step;
      const done =
        chore.result === 'issues'
          ? await fileIssues(forge, task, chore, report)
          : changed && (await openPull(step, task, chore, report, pull ?? {}));
      await forge.repository.setChoreMark(chore.name, chore.head);
      return done || 'There was nothing to do';
    },
  };
}

/** Files the issues without a label, so that a person decides whether Gru works on them. */
async function fileIssues(
  forge: Forge,
  task: Assignment,
  { name, maxIssues }: Chore,
  { followUps = [] }: WorkReport,
): Promise<string | undefined> {
  // Keep the issues that an earlier attempt of this task filed in the list, so that they count against `maxIssues`.
  const earlier = (await forge.tracker.filedUnder(choreKey(name))).filter(
    ({ body }) => readSignature(body)?.minionId !== task.id,
  );
  const fresh = followUps.filter(
    ({ title }) => title.trim() && !earlier.some(({ postKey }) => postKey === choreKey(name, title)),
  );
  const numbers = new Set<string>();
  for (const { title, body } of fresh.slice(0, maxIssues)) {
    const issue = await forge.tracker.fileOnce(oneLine(title, 256), {
      ...labPost(choreKey(name, title), withChoreNote(body, name)),
      minionId: task.id,
    });
    numbers.add(`#${issue.key}`);
  }
  return numbers.size > 0 ? `Filed ${listOf([...numbers])}` : undefined;
}
