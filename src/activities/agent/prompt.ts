import { posix } from 'node:path';
import { isReadOnly, type RunRequest } from '../../domain/agent/jobs.ts';
import { GruError } from '../../domain/core/errors.ts';
import { taskOf } from '../../domain/minion/subject.ts';
import { withoutInvisible } from '../../domain/text/invisible.ts';
import { visibleTitle } from '../../domain/text/visible.ts';
import type { PullRequest } from '../../forge/records.ts';
import { visibleText } from '../../forge/shared/markdown.ts';
import { isTaskWithoutIssue, readSubject } from '../../forge/shared/subject.ts';
import type { Forge } from '../../forge/types.ts';
import { listFolder, type PromptFile, pick, promptFiles, REPO_PROMPTS } from '../../prompts/folders.ts';
import type { PromptInput } from '../../prompts/render.ts';
import { namesFor, type PromptSource } from '../../prompts/source.ts';
import { variablesIn } from '../../prompts/template.ts';
import type { Dependencies } from '../context/dependencies.ts';
import type { StepContext } from '../context/step-context.ts';

/** The built-in prompt of a task, with the repository's or the user's instructions in it if there are any. */
export async function preparePrompt(
  deps: Pick<Dependencies, 'paths' | 'git' | 'prompts'>,
  site: StepContext,
  order: RunRequest,
  brief: PromptInput,
): Promise<string> {
  async function render(): Promise<string> {
    const source = await findOverride(deps, site, brief.task);
    return deps.prompts.render(brief, source && { source, variables: await variablesFor(site, order, brief, source) });
  }
  try {
    return await render();
  } catch (error) {
    if (!(error instanceof GruError) || error.kind !== 'refused' || !isReadOnly(brief.task)) throw error;
    // A run that only reads has not fetched, and so would never see the file put right.
    const before = await deps.git.settledHead(site.workspace);
    const { head } = await deps.git.prepare(site.workspace);
    if (before && head !== before) throw new GruError('passing', 'The branch has moved. Gru will try again.');
    return render();
  }
}

async function findOverride(
  deps: Pick<Dependencies, 'paths' | 'git'>,
  site: StepContext,
  task: string,
): Promise<PromptSource | undefined> {
  // What `gru prompt` or a chore runs is the user's own already.
  if (['prompt', 'chore', 'suggest'].includes(task)) return undefined;
  const names = namesFor(task);
  const ofRepo = site.workflow.mayHavePrompts ? pick(await listBase(deps, site), names) : undefined;
  if (ofRepo) return ofRepo.read();
  if (task === 'implement' && site.workflow.prompt) return site.workflow.prompt;
  return pick(await listFolder(deps.paths.prompts, 'global'), names)?.read();
}

/** From the base branch, so that a change cannot rewrite the prompt that it is reviewed with. */
async function listBase({ git }: Pick<Dependencies, 'git'>, { workspace }: StepContext): Promise<PromptFile[]> {
  const entries = (await git.listBaseFiles(workspace, REPO_PROMPTS)).map((path) => posix.relative(REPO_PROMPTS, path));
  return promptFiles(REPO_PROMPTS, entries, 'repo', async (file) => {
    const [bytes] = await git.readBaseFiles(workspace, [file]);
    if (!bytes) throw new GruError('refused', `${file} is a link to no file of the repository. Repair or remove it.`);
    return bytes;
  });
}

/** Anyone who can read a repository can open a pull request from a Minion's branch, and so write its text. */
async function readTrustedPull(forge: Forge, number: number): Promise<PullRequest | undefined> {
  const pull = await forge.pulls.get(number);
  const { author } = pull;
  return author && (author === (await forge.account.self()) || (await forge.account.canWrite(author)))
    ? pull
    : undefined;
}

/** The original Gru's variables and Symphony's, beyond those that every brief has. */
async function variablesFor(
  { forge, dir, workspace }: StepContext,
  { minion, failures }: RunRequest,
  brief: PromptInput,
  source: PromptSource,
): Promise<Record<string, unknown>> {
  const subject = taskOf(minion)?.subject;
  const quotesPull = minion.pr && !subject && variablesIn(source).some(({ name }) => /^pr_(title|body)/.test(name));
  const [issue, pull] = await Promise.all([
    isTaskWithoutIssue(minion) ? undefined : readSubject(forge, minion),
    quotesPull ? readTrustedPull(forge, Number(minion.pr)) : subject,
  ]);
  // Templates always get a number, in its stored form, even where there is no issue.
  const number = minion.issue;
  const labels = (issue?.labels ?? []).map(withoutInvisible);
  return {
    labels: labels.length > 0 ? `Labels: ${labels.join(', ')}` : '',
    pr_title: visibleTitle(pull?.title ?? ''),
    pr_body: visibleText(pull?.body ?? ''),
    worktree_path: workspace.checkout,
    cwd: workspace.checkout,
    minion_dir: dir,
    minion_attribution_instruction: `Gru signs what it posts for you as ${minion.id}, so add no signature.`,
    attempt: failures || null,
    issue: {
      id: String(number),
      native_ref: { repo: `${minion.repo.owner}/${minion.repo.name}`, number },
      identifier: `#${number}`,
      title: brief.issue.title,
      description: brief.issue.body || null,
      priority: null,
      state: issue?.open === false ? 'closed' : 'open',
      branch_name: minion.branch,
      url: forge.tracker.url(String(number)),
      assignee_id: null,
      labels: labels.map((label) => label.toLowerCase()),
      blocked_by: [],
      dispatchable: true,
      created_at: issue ? new Date(issue.createdAt).toISOString() : null,
      updated_at: issue?.updatedAt ?? null,
    },
  };
}
