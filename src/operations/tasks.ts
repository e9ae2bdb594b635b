import { realpath } from 'node:fs/promises';
import { join, sep } from 'node:path';
import { createAgentRunner } from '../agents/runner.ts';
import { agentSettings } from '../config/agents.ts';
import { hostFor } from '../config/hosts.ts';
import { configFor } from '../config/repos.ts';
import { GruError } from '../domain/core/errors.ts';
import type { Repo } from '../domain/core/repo.ts';
import { taskWorkflowId, workDirOf } from '../domain/minion/ids.ts';
import { newTask } from '../domain/minion/state.ts';
import { issueNumberOf } from '../domain/minion/subject.ts';
import { type Summary, summarize } from '../domain/minion/summary.ts';
import { type Folder, NO_REPO, type TaskSpec } from '../domain/minion/task-spec.ts';
import { visibleTitle } from '../domain/text/visible.ts';
import { visibleText } from '../forge/common/markdown.ts';
import type { PullFacts } from '../forge/records.ts';
import { createForges } from '../forge/registry.ts';
import type { Forge } from '../forge/types.ts';
import { openFolder } from '../git/user/folder.ts';
import { ensureLabName } from '../home/lab-name.ts';
import { newMinionId } from '../home/next-id.ts';
import type { MinionClient } from '../temporal/client.ts';
import { listMinions } from './lookup.ts';
import { type Session, withReadClient } from './session.ts';
import { cloneRepo, noteClone } from './targets.ts';

export interface TaskRequest {
  title: string;
  errand(id: string): TaskSpec | Promise<TaskSpec>;
  /** Only one task with a given workflow ID can run at a time. */
  workflowId?: string | undefined;
  origin?: (Repo & { id?: number }) | undefined;
  issue?: number | null | undefined;
  pr?: number | null | undefined;
  base?: string | undefined;
  agent?: string | undefined;
  lab?: string | null | undefined;
  timeoutMs?: number | undefined;
}

export async function startTask(session: Session, client: MinionClient, request: TaskRequest): Promise<Summary> {
  const id = await newMinionId(session.paths, client.allocateId);
  const { id: repoId = 0, ...repo }: Repo & { id?: number } = request.origin ?? NO_REPO;
  await noteClone(session, repo);
  const spec = await request.errand(id);
  const workflowId = request.workflowId ?? taskWorkflowId(spec.kind, id);
  const state = newTask(
    {
      ...{ id, workflowId, repo, repoId, errand: spec, title: request.title, startedAt: Date.now() },
      issue: issueNumberOf(request.issue?.toString()),
      pr: request.pr ?? undefined,
      base: request.base ?? '',
      agent: request.agent ?? configFor(session.config, repo).agent.default,
      options: { timeoutMs: request.timeoutMs },
    },
    request.lab ?? (await ensureLabName(session.paths)),
  );
  if (await client.start(state)) return summarize(state);
  const other = (await client.find(workflowId))?.summary.id ?? 'ID';
  const next = `Follow it with \`gru logs ${other}\`, or end it with \`gru abandon ${other}\`.`;
  throw new GruError('refused', `${other} has that ${spec.kind} under way. ${next}`);
}

/** `asked` is the agent that a flag names. */
export async function checkAgent(
  { env, paths, config: baseConfig }: Session,
  repo: Repo | undefined,
  task: string,
  asked: string | undefined,
): Promise<void> {
  const config = repo ? configFor(baseConfig, repo) : baseConfig;
  const name = config.tasks[task]?.agent ?? asked ?? config.agent.default;
  const { secrets } = createForges({ env });
  await createAgentRunner({ env, stateDir: paths.state, secrets }).check(agentSettings(config, name));
}

export function forgeOf({ env, config }: Session, { host, owner, name }: Repo): Forge {
  return createForges({ env }).at(hostFor(config, host), { host, owner, name });
}

/** Removes hidden text from the subject. The operator approves the text that was read just now. */
export function visibleSubject({
  number,
  title,
  body,
}: NonNullable<TaskSpec['subject']>): NonNullable<TaskSpec['subject']> {
  return { number, title: visibleTitle(title), body: visibleText(body) };
}

export async function folderAt({ env }: Session, path: string): Promise<Folder & { root: string | undefined }> {
  const git = openFolder(path, env);
  const [gitDir, root] = await Promise.all([
    git.ask('rev-parse', '--path-format=absolute', '--git-common-dir'),
    git.ask('rev-parse', '--show-toplevel'),
  ]);
  return { path, gitDir, root };
}

/** The Minion in whose worktree a folder is. */
export async function minionAt(session: Session, path: string): Promise<Summary | undefined> {
  const real = async (each: string): Promise<string> => `${await realpath(each).catch(() => each)}${sep}`;
  const here = await real(path);
  if (!here.startsWith(await real(join(session.paths.home, 'work')))) return undefined;
  return withReadClient(session, async (client) => {
    for (const minion of (await listMinions(session, client, true)).reverse())
      if (here.startsWith(await real(session.paths.minion(minion.origin, workDirOf(minion))))) return minion;
    return undefined;
  });
}

/** The open pull request of the branch that the user's clone is on. */
export async function pullOfClone(session: Session): Promise<{ repo: Repo; pull: PullFacts } | undefined> {
  const [repo, branch] = await Promise.all([
    cloneRepo(session),
    openFolder(session.cwd, session.env).ask('branch', '--show-current'),
  ]);
  if (!repo || !branch) return undefined;
  const pull = (await forgeOf(session, repo).pulls.listOpen()).find((each) => each.branch === branch && !each.isFork);
  return pull && { repo, pull };
}
