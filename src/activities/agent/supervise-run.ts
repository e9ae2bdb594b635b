import { join } from 'node:path';
import { cancellationSignal } from '@temporalio/activity';
import { z } from 'zod';
import { appendEvent, eventsFile } from '../../agents/store/event-log.ts';
import { openMail, postMessages } from '../../agents/store/mailbox.ts';
import { MAIN_CONVERSATION, readOutcome } from '../../agents/store/run-store.ts';
import type { AgentOutcome, AgentRequest } from '../../agents/types.ts';
import { configFor } from '../../config/repos.ts';
import type { AgentEvent } from '../../domain/agent/events.ts';
import type { Outage } from '../../domain/agent/fallback.ts';
import { type AgentHeartbeat, doingAfter, tailAfter } from '../../domain/agent/heartbeat.ts';
import { type DeliveredInput, isReadOnly, type RunRequest } from '../../domain/agent/jobs.ts';
import type { AgentTask } from '../../domain/agent/reports.ts';
import type { CapUsage } from '../../domain/budget/caps.ts';
import { addUsage, type Usage } from '../../domain/budget/usage.ts';
import { digest } from '../../domain/core/digest.ts';
import { GruError } from '../../domain/core/errors.ts';
import { taskOf } from '../../domain/minion/subject.ts';
import { clip, paragraphs } from '../../domain/text/format.ts';
import { readJson, readText, writeJson } from '../../os/files.ts';
import { tighten } from '../../prompts/limits.ts';
import type { Dependencies } from '../context/dependencies.ts';
import { openStep, type StepContext, type StepDependencies } from '../context/step-context.ts';
import { configWarningsOf, postConfigWarning, warnOnce } from '../context/workflow-md.ts';
import { runWithFallback } from './fallback.ts';
import { preparePrompt } from './prompt.ts';
import type { PreparedPromptInput } from './prompt-input.ts';
import { openRunBudget } from './run-budget.ts';
import { type HookDependencies, runHookAfter, runHooksBefore } from './workflow-md-hooks.ts';

export type RunDependencies = StepDependencies &
  HookDependencies &
  Pick<Dependencies, 'agents' | 'outages' | 'prompts' | 'spending' | 'setHeartbeatDetails'>;

export interface SupervisedRun {
  outcome: AgentOutcome<AgentTask> | Outage | { kind: 'over-budget'; reading: CapUsage };
  usage: Usage;
  heard: DeliveredInput;
  /** The agent that ran last. */
  agent: string;
}

const deliveredSchema = z.object({
  messages: z.array(z.string()),
  briefedUpTo: z.number(),
  briefedAt: z.number().optional(),
  feedback: z.array(z.object({ id: z.string(), version: z.string(), excerpt: z.string() })).optional(),
});
const CONVENTIONS = ['CLAUDE.md', '.claude/CLAUDE.md', 'AGENTS.md'];
const MAX_CONVENTIONS = 40_000;

/** Runs an agent in its sandbox, with hooks, a budget, operator messages and the heartbeats that `gru status` shows. */
export async function superviseRun(
  deps: RunDependencies,
  opened: StepContext,
  request: RunRequest,
  input: PreparedPromptInput,
  timeoutMs: number | undefined,
): Promise<SupervisedRun> {
  const step = await refreshWorkflowFile(deps, opened, request, input.repository.warnings);
  const agentRequest = await prepareRequest(deps, step, request, input);
  const config = async (): Promise<StepContext['config']> =>
    tighten(configFor(await deps.config(), request.minion.repo), step.workflow.limits);
  const budget = await openRunBudget({ ...deps, config }, step, request);
  const heartbeat: Omit<AgentHeartbeat, 'usage'> = { agent: request.minion.agent, doing: 'starting', tail: [] };
  deps.setHeartbeatDetails((): AgentHeartbeat => ({ ...heartbeat, usage: addUsage(request.spent, budget.used()) }));

  // A retry does not repeat a finished run, so this file records what the agent was given when it last started.
  const deliveredFile = join(step.dir, 'heard', `${encodeURIComponent(request.run)}.json`);
  const deliveredDigests = new Set<string>();
  // An interrupted run continues its conversation, so the agent may know only the texts that it was first given.
  const feedback =
    input.delivered.feedback &&
    ((await readJson(deliveredFile, deliveredSchema))?.feedback ?? input.delivered.feedback);
  let saving = Promise.resolve();
  function recordDelivered(messages: string[]): void {
    for (const message of messages) deliveredDigests.add(digest(message));
    // Ignore a failed write: at worst, the agent gets the same message twice.
    saving = saving
      .then(() => writeJson(deliveredFile, { ...input.delivered, messages: [...deliveredDigests], feedback }))
      .catch(() => {});
  }
  const mailbox = { dir: step.dir, run: request.run };
  await postMessages(mailbox, request.messages, deps.secrets());

  function onEvent(event: AgentEvent): void {
    heartbeat.doing = doingAfter(event) ?? heartbeat.doing;
    heartbeat.tail = tailAfter(heartbeat.tail, event, Date.now());
    if (event.type === 'usage' || event.type === 'finished') budget.spend(event.usage);
    if (event.type !== 'started') return;
    heartbeat.agent = event.agent;
    budget.begin(event.agent);
    recordDelivered(request.messages);
  }

  let outcome: SupervisedRun['outcome'];
  try {
    const signal = AbortSignal.any([cancellationSignal(), budget.exhausted]);
    outcome = await runWithFallback(deps, step, request, async (agent) => {
      // A fallback agent has not seen the messages that the previous agent got.
      deliveredDigests.clear();
      heartbeat.agent = agent.name;
      const mail = openMail(mailbox, request.messages, (message) => recordDelivered([message]));
      const full = { ...agentRequest, agent, signal, timeoutMs, maxCostUsd: budget.dollarsLeft(), mail, onEvent };
      const willRun = !signal.aborted && !(await readOutcome(full));
      const failure = willRun && (await runHooksBefore(deps, step, request.minion));
      if (failure) return { kind: 'failed', ...failure, usage: budget.used() };
      if (willRun && !step.workspace.isUserFolder)
        await deps.git.beginRun(step.workspace, agentRequest.readOnly ? request.run : undefined);
      try {
        const ended = await deps.agents.run(full);
        await runHookAfter(deps, step, request.minion);
        return ended;
      } finally {
        // Commits that only finish a rebase do not show that the agent commits its own work, so do not name it then.
        if (!step.workspace.isUserFolder && !agentRequest.readOnly)
          await deps.git.endRun(step.workspace, request.job.task === 'resolve-conflict' ? undefined : agent.name);
      }
    });
  } catch (error) {
    if (!budget.exhausted.aborted || error !== budget.exhausted.reason) throw error;
    outcome = { kind: 'over-budget', reading: budget.exhausted.reason };
  } finally {
    await Promise.all([budget.close(), saving]);
  }
  const tightest = outcome.kind === 'unavailable' && outcome.cause === 'budget' && budget.tightest();
  if (tightest) outcome = { kind: 'over-budget', reading: tightest };

  const delivered = (await readJson(deliveredFile, deliveredSchema)) ?? { messages: [], briefedUpTo: 0 };
  // An agent that made no report may not have read the messages, so the next run gets them again.
  return {
    outcome,
    agent: heartbeat.agent,
    usage: 'usage' in outcome ? outcome.usage : budget.used(),
    heard: outcome.kind === 'reported' ? delivered : { ...delivered, messages: [] },
  };
}

/**
 * Reloads `WORKFLOW.md` and reports its warnings. It bypasses the cache, since a person may have just fixed the file.
 */
async function refreshWorkflowFile(
  deps: StepDependencies,
  opened: StepContext,
  { minion }: RunRequest,
  worktreeWarnings: string[],
): Promise<StepContext> {
  const { config, workflow } = await openStep(deps, minion, { fresh: true });
  if (workflow.isUnknown) throw new GruError('refused', String(workflow.problem));
  for (const message of [...configWarningsOf(workflow), ...worktreeWarnings])
    await appendEvent(eventsFile(opened.dir), { type: 'warning', message });
  await postConfigWarning(opened.forge, minion, workflow);
  // Use a fixed key to post this only once, because its wording varies with the commit and the error.
  await warnOnce(opened.forge, minion, 'worktree', worktreeWarnings);
  return { ...opened, config, workflow };
}

async function prepareRequest(
  deps: Pick<Dependencies, 'paths' | 'git' | 'prompts' | 'sandbox'>,
  step: StepContext,
  request: RunRequest,
  input: PreparedPromptInput,
): Promise<Omit<AgentRequest<AgentTask>, 'agent' | 'signal' | 'onEvent'>> {
  const { git, sandbox } = deps;
  const { config, dir, workspace } = step;
  const { minion, job, run } = request;
  const readOnly = isReadOnly(job.task);
  const { checkout, mirror } = workspace;
  const inFolder = taskOf(minion)?.folder !== undefined;
  const { env, ...access } = await git.access(workspace);
  const [prompt, files, confine] = await Promise.all([
    preparePrompt(deps, step, request, input),
    // Read from the base branch, so that a change cannot rewrite the conventions that it must follow.
    inFolder
      ? Promise.all(CONVENTIONS.map((name) => readText(join(checkout, name)).catch(() => undefined)))
      : git.readBaseFiles(workspace, CONVENTIONS),
    sandbox.confine(config, { dir: join(dir, 'runs', encodeURIComponent(run)), checkout, mirror, ...access }),
  ]);
  const texts = CONVENTIONS.map(
    (name, index) => files[index] && `# ${name}\n\n${clip(String(files[index]), MAX_CONVENTIONS)}`,
  );
  return {
    task: job.task,
    minionId: minion.id,
    dir,
    cwd: checkout,
    gitDir: access.gitDir,
    run,
    conversation: readOnly ? run : MAIN_CONVERSATION,
    prompt,
    taskFile: {
      task: job.task,
      issue: input.issue,
      plan: input.plan,
      feedback: input.feedback.map(({ earlier: _, ...item }) => item),
    },
    readOnly,
    env: { ...env, ...workspace.env },
    confine,
    conventions: paragraphs(...texts),
    ...(!inFolder && {
      workSoFar: async () => ({
        commits: (await git.progress(workspace)).commits,
        uncommitted: await git.uncommittedPaths(workspace),
      }),
      changedPaths: async () => [...(await git.changedPaths(workspace)), ...(await git.uncommittedPaths(workspace))],
    }),
    silence: { warnAfter: config.agent.silence_warning, endAfter: config.agent.silence_timeout },
  };
}
