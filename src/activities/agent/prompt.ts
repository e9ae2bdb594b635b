import { posix } from 'node:path';
import { isReadOnly, type RunRequest } from '../../domain/agent/jobs.ts';
import { GruError } from '../../domain/core/errors.ts';
import { taskOf } from '../../domain/minion/subject.ts';
import { withoutInvisible } from '../../domain/text/invisible.ts';
import { visibleTitle } from '../../domain/text/visible.ts';
import { visibleText } from '../../forge/common/markdown.ts';
import { isTaskWithoutIssue, readSubject } from '../../forge/common/subject.ts';
import type { PullRequest } from '../../forge/records.ts';
import type { Forge } from '../../forge/types.ts';
import { listFolder, type PromptFile, pick, promptFiles, REPO_PROMPTS } from '../../prompts/folders.ts';
import type { PromptInput } from '../../prompts/render.ts';
import { namesFor, type PromptSource } from '../../prompts/source.ts';
import { variablesIn } from '../../prompts/template.ts';
import type { Dependencies } from '../context/dependencies.ts';
import type { StepContext } from '../context/step-context.ts';

/**
 * Renders the prompt for an agent run, with the repository's or the user's own instructions if there are any. If those
 * are invalid, it may fetch the base branch and try again.
 */
export async function preparePrompt(
  deps: Pick<Dependencies, 'paths' | 'git' | 'prompts'>,
  step: StepContext,
  request: RunRequest,
  input: PromptInput,
): Promise<string> {
  async function render(): Promise<string> {
    const source = await findOverride(deps, step, input.task);
    return deps.prompts.render(
      input,
      source && { source, variables: await variablesFor(step, request, input, source) },
    );
  }
  try {
    return await render();
  } catch (error) {
    if (!(error instanceof GruError) || error.kind !== 'refused' || !isReadOnly(input.task)) throw error;
    // A read-only run has not fetched, so without this fetch it would never see a corrected prompt file.
    const before = await deps.git.settledHead(step.workspace);
    const { head } = await deps.git.prepare(step.workspace);
    if (before && head !== before) throw new GruError('passing', 'The branch has moved. Gru will try again.');
    return render();
  }
}

async function findOverride(
  deps: Pick<Dependencies, 'paths' | 'git'>,
  step: StepContext,
  task: string,
): Promise<PromptSource | undefined> {
  // The prompt of `gru prompt` or of a chore already comes from the user.
  if (['prompt', 'chore', 'suggest'].includes(task)) return undefined;
  const names = namesFor(task);
  const ofRepo = step.workflow.mayHavePrompts ? pick(await listBase(deps, step), names) : undefined;
  if (ofRepo) return ofRepo.read();
  if (task === 'implement' && step.workflow.prompt) return step.workflow.prompt;
  return pick(await listFolder(deps.paths.prompts, 'global'), names)?.read();
}

/** Reads from the base branch, so that a change cannot rewrite the prompt that it is reviewed with. */
async function listBase({ git }: Pick<Dependencies, 'git'>, { workspace }: StepContext): Promise<PromptFile[]> {
  const entries = (await git.listBaseFiles(workspace, REPO_PROMPTS)).map((path) => posix.relative(REPO_PROMPTS, path));
  return promptFiles(REPO_PROMPTS, entries, 'repo', async (file) => {
    const [bytes] = await git.readBaseFiles(workspace, [file]);
    if (!bytes) throw new GruError('refused', `${file} is a link to no file of the repository. Repair or remove it.`);
    return bytes;
  });
}

/** Checks the author, because anyone who can read a repository can open a pull request from a Minion's branch. */
async function readTrustedPull(forge: Forge, number: number): Promise<PullRequest | undefined> {
  const pull = await forge.pulls.get(number);
  const { author } = pull;
  return author && (author === (await forge.account.self()) || (await forge.account.canWrite(author)))
    ? pull
    : undefined;
}

/** The extra template variables that prompts written for the original Gru or for Symphony expect. */
async function variablesFor(
  { forge, dir, workspace }: StepContext,
  { minion, failures }: RunRequest,
  input: PromptInput,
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
      title: input.issue.title,
      description: input.issue.body || null,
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
