import { configFor } from '../../config/repos.ts';
import { minionWorkflowId } from '../../domain/minion/ids.ts';
import { type NewMinion, newMinion, newTask } from '../../domain/minion/state.ts';
import { issueNumberOf } from '../../domain/minion/subject.ts';
import type { TaskSpec } from '../../domain/minion/task-spec.ts';
import { newMinionId } from '../../home/next-id.ts';
import type { Dependencies } from '../context/dependencies.ts';

export type StartDependencies = Pick<Dependencies, 'lab' | 'paths' | 'config' | 'workflows'>;

// Starts the tasks and Minions that come from chores, slash commands and the landing queue instead of the command line.

type Wanted = Pick<NewMinion, 'repo' | 'repoId' | 'base' | 'title'> & { agent?: string | undefined };

/** Starts a task and returns its ID. Returns undefined if a task with that workflow ID is already running. */
export async function startTask(
  deps: StartDependencies,
  wanted: Wanted & { workflowId: string; errand: TaskSpec; pr?: number },
): Promise<string | undefined> {
  if (await deps.workflows.isRunning(wanted.workflowId)) return undefined;
  const state = newTask(
    { ...wanted, ...(await allocateIdentity(deps, wanted)), issue: issueNumberOf(undefined), options: {} },
    deps.lab,
  );
  return (await deps.workflows.startMinion(state)) ? state.assignment.id : undefined;
}

/** Starts a Minion that adopts the pull request. Does nothing if it already has one. */
export async function startAdoption(
  deps: StartDependencies,
  wanted: Wanted & Pick<NewMinion, 'options' | 'conventions'>,
  pr: number,
): Promise<void> {
  const workflowId = minionWorkflowId(wanted.repo, pr);
  if (await deps.workflows.isRunning(workflowId)) return;
  await deps.workflows.startMinion(
    newMinion({
      ...wanted,
      ...(await allocateIdentity(deps, wanted)),
      workflowId,
      issue: pr,
      pr,
      preferredLab: deps.lab,
    }),
  );
}

/** Starts the Minion that repairs a base, unless the issue has a Minion. Returns its workflow ID. */
export async function startRepair(
  deps: StartDependencies,
  wanted: Wanted & Pick<NewMinion, 'options' | 'approved'>,
  issue: number,
): Promise<string> {
  const workflowId = minionWorkflowId(wanted.repo, issue);
  if (await deps.workflows.isRunning(workflowId)) return workflowId;
  const identity = await allocateIdentity(deps, wanted);
  await deps.workflows.startMinion(newMinion({ ...wanted, ...identity, workflowId, issue, repairsBase: true }));
  return workflowId;
}

async function allocateIdentity(
  { paths, workflows, config }: StartDependencies,
  { agent, repo }: Wanted,
): Promise<Pick<NewMinion, 'id' | 'startedAt' | 'agent'>> {
  return {
    id: await newMinionId(paths, workflows.allocateId),
    startedAt: Date.now(),
    agent: agent ?? configFor(await config(), repo).agent.default,
  };
}
