import { realpath, stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { digest } from '../../domain/core/digest.ts';
import { GruError } from '../../domain/core/errors.ts';
import { issueName, type Repo, repoKey } from '../../domain/core/repo.ts';
import { taskWorkflowId } from '../../domain/minion/ids.ts';
import { issueNumberOf } from '../../domain/minion/subject.ts';
import { hasEnded, isParked } from '../../domain/minion/summary.ts';
import { NO_REPO, type TaskSpec, taskBranch } from '../../domain/minion/task-spec.ts';
import { oneLine } from '../../domain/text/format.ts';
import { withoutInvisible } from '../../domain/text/invisible.ts';
import type { PullFacts } from '../../forge/records.ts';
import { openFolder } from '../../git/user/folder.ts';
import type { Session } from '../../operations/session.ts';
import { cloneRepo, resolveTarget } from '../../operations/targets.ts';
import { checkAgent, folderAt, forgeOf, minionAt, visibleSubject } from '../../operations/tasks.ts';
import { checkPrompt, describePrompt, findPrompt, renderPrompt } from '../../prompts/library.ts';
import type { Issue } from '../../tracker/types.ts';
import { runTask } from './shared/run-task.ts';

export interface PromptFlags {
  info?: boolean;
  issue?: string;
  pr?: string;
  /** False for `--no-worktree`. */
  worktree?: string | false;
  param?: Record<string, string>;
  timeout?: number;
  agent?: string;
}

interface Context {
  origin?: (Repo & { id?: number }) | undefined;
  base?: string;
  issue?: Issue | undefined;
  pull?: PullFacts | undefined;
}

export async function run(session: Session, nameOrText: string, flags: PromptFlags): Promise<number> {
  const { paths, cwd } = session;
  const source = await findPrompt(nameOrText, { paths, repoDir: (await folderAt(session, cwd)).root });
  if (flags.info) {
    session.terminal.print(describePrompt(source));
    return 0;
  }
  const params = flags.param ?? {};
  checkPrompt(source, { params, hasIssue: flags.issue !== undefined, hasPr: flags.pr !== undefined });
  const { origin, base, issue, pull } = await fetchContext(session, flags);
  const isOwn = (issue ?? pull) !== undefined && flags.worktree === undefined;
  const folder = isOwn ? undefined : await folderAt(session, await requireFreeFolder(session, flags.worktree || '.'));
  await checkAgent(session, origin, 'prompt', flags.agent);
  const [ofIssue, ofPull] = [
    issue && visibleSubject({ ...issue, number: issueNumberOf(issue.key) }),
    pull && visibleSubject(pull),
  ];

  async function buildSpec(id: string): Promise<TaskSpec> {
    const dir = paths.minion(origin ?? NO_REPO, taskBranch('prompt', id));
    const branch = folder ? await openFolder(folder.path, session.env).ask('branch', '--show-current') : undefined;
    const text = await renderPrompt(source, {
      ...(ofIssue && { issue_number: `${ofIssue.number}`, issue_title: ofIssue.title, issue_body: ofIssue.body }),
      ...(ofPull && { pr_number: `${ofPull.number}`, pr_title: ofPull.title, pr_body: ofPull.body }),
      ...(origin && { repo_owner: origin.owner, repo_name: origin.name }),
      labels: issue?.labels.length ? withoutInvisible(`Labels: ${issue.labels.join(', ')}`) : '',
      worktree_path: folder?.path ?? join(dir, 'checkout'),
      minion_dir: dir,
      branch_name: folder ? (branch ?? '') : taskBranch('prompt', id),
      base_branch: base ?? '',
      cwd,
      minion_id: id,
      ...params,
    });
    const head = pull && { number: pull.number, branch: pull.branch, isFork: pull.isFork };
    return { kind: 'prompt', text, folder, subject: ofIssue ?? ofPull, pull: head };
  }
  const { code } = await runTask(session, {
    title: source.name ?? oneLine(nameOrText, 80),
    workflowId: folder && taskWorkflowId('prompt', digest(folder.path)),
    ...{ errand: buildSpec, origin, base, issue: ofIssue?.number, pr: pull?.number },
    agent: flags.agent,
    timeoutMs: flags.timeout,
  });
  return code;
}

async function fetchContext(session: Session, flags: PromptFlags): Promise<Context> {
  const [ofIssue, ofPull] = await Promise.all(
    [flags.issue, flags.pr].map((name) => (name === undefined ? undefined : resolveTarget(session, name))),
  );
  const target = ofPull ?? ofIssue;
  if (!target) return { origin: await cloneRepo(session) };
  if (ofIssue && repoKey(ofIssue.repo) !== repoKey(target.repo))
    throw new GruError(
      'usage',
      '--issue and --pr are in different repositories. Use an issue and a pull request of the same repository.',
    );
  const forge = forgeOf(session, target.repo);
  const { repo, id, defaultBranch } = await forge.repository.get();
  const issue = ofIssue && (await forge.tracker.get(String(ofIssue.number)));
  if (ofIssue && (!issue || issue.isPull))
    throw new GruError('refused', `${issueName(repo, ofIssue.number)} is not an issue. Check the number.`);
  const pull = ofPull && (await forge.pulls.facts(ofPull.number));
  if (ofPull && !pull)
    throw new GruError('refused', `${issueName(repo, ofPull.number)} is not a pull request. Check the number.`);
  return { origin: { ...repo, id }, base: pull?.base ?? defaultBranch, issue, pull };
}

async function requireFreeFolder(session: Session, name: string): Promise<string> {
  const path = resolve(session.cwd, name);
  if (!(await stat(path).catch(() => undefined))?.isDirectory())
    throw new GruError('usage', `${path} is not a folder. Give --worktree one that exists.`);
  const owner = await minionAt(session, path);
  if (owner && !hasEnded(owner.state) && !isParked(owner.state))
    throw new GruError('refused', `${owner.id} works in ${path}. Run \`gru stop ${owner.id}\` first.`);
  return realpath(path);
}
