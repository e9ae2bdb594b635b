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
import { configWarningsOf, postConfigWarning, warnOnce } from '../context/workflow-file.ts';
import { runWithFallback } from './fallback.ts';
import { preparePrompt } from './prompt.ts';
import type { PreparedPromptInput } from './prompt-input.ts';
import { openRunBudget } from './run-budget.ts';
import { type HookDependencies, runHookAfter, runHooksBefore } from './workflow-hooks.ts';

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

const heardSchema = z.object({ messages: z.array(z.string()), briefedUpTo: z.number() });
const CONVENTIONS = ['CLAUDE.md', '.claude/CLAUDE.md', 'AGENTS.md'];
const MAX_CONVENTIONS = 40_000;

/** Has an agent do one run: in its sandbox, within the budget, and in view of `gru status`. */
export async function superviseRun(
  deps: RunDependencies,
  earlier: StepContext,
  order: RunRequest,
  brief: PreparedPromptInput,
  timeoutMs: number | undefined,
): Promise<SupervisedRun> {
  const site = await refreshWorkflowFile(deps, earlier, order, brief.repository.warnings);
  const request = await prepareRequest(deps, site, order, brief);
  const config = async (): Promise<StepContext['config']> =>
    tighten(configFor(await deps.config(), order.minion.repo), site.workflow.limits);
  const purse = await openRunBudget({ ...deps, config }, site, order);
  const live: Omit<AgentHeartbeat, 'usage'> = { agent: order.minion.agent, doing: 'starting', tail: [] };
  deps.setHeartbeatDetails((): AgentHeartbeat => ({ ...live, usage: addUsage(order.spent, purse.used()) }));

  // A run that has ended is not repeated, so what its agent heard is what was there when it last started.
  const heardFile = join(site.dir, 'heard', `${encodeURIComponent(order.run)}.json`);
  const told = new Set<string>();
  let noted = Promise.resolve();
  function note(messages: string[]): void {
    for (const message of messages) told.add(digest(message));
    // Without the note the agent only hears the same thing twice.
    noted = noted
      .then(() => writeJson(heardFile, { messages: [...told], briefedUpTo: brief.briefedUpTo }))
      .catch(() => {});
  }
  const box = { dir: site.dir, run: order.run };
  await postMessages(box, order.messages, deps.secrets());

  function onEvent(event: AgentEvent): void {
    live.doing = doingAfter(event) ?? live.doing;
    live.tail = tailAfter(live.tail, event, Date.now());
    if (event.type === 'usage' || event.type === 'finished') purse.spend(event.usage);
    if (event.type !== 'started') return;
    live.agent = event.agent;
    purse.begin(event.agent);
    note(order.messages);
  }

  let outcome: SupervisedRun['outcome'];
  try {
    const signal = AbortSignal.any([cancellationSignal(), purse.empty]);
    outcome = await runWithFallback(deps, site, order, async (agent) => {
      // What an agent heard before this one took over, this one has not.
      told.clear();
      live.agent = agent.name;
      const mail = openMail(box, order.messages, (message) => note([message]));
      const full = { ...request, agent, signal, timeoutMs, maxCostUsd: purse.dollarsLeft(), mail, onEvent };
      const willRun = !signal.aborted && !(await readOutcome(full));
      const failure = willRun && (await runHooksBefore(deps, site, order.minion));
      if (failure) return { kind: 'failed', ...failure, usage: purse.used() };
      if (willRun && !site.workspace.isUserFolder)
        await deps.git.beginRun(site.workspace, request.readOnly ? order.run : undefined);
      try {
        const ended = await deps.agents.run(full);
        await runHookAfter(deps, site, order.minion);
        return ended;
      } finally {
        // An agent that commits only to finish a rebase may still leave its own work to Gru.
        if (!site.workspace.isUserFolder && !request.readOnly)
          await deps.git.endRun(site.workspace, order.job.task === 'resolve-conflict' ? undefined : agent.name);
      }
    });
  } catch (error) {
    if (!purse.empty.aborted || error !== purse.empty.reason) throw error;
    outcome = { kind: 'over-budget', reading: purse.empty.reason };
  } finally {
    await Promise.all([purse.close(), noted]);
  }
  const tightest = outcome.kind === 'unavailable' && outcome.cause === 'budget' && purse.tightest();
  if (tightest) outcome = { kind: 'over-budget', reading: tightest };

  const heard = (await readJson(heardFile, heardSchema)) ?? { messages: [], briefedUpTo: 0 };
  // An agent that did not get as far as a report may not have read a word, so the next run is told again.
  return {
    outcome,
    agent: live.agent,
    usage: 'usage' in outcome ? outcome.usage : purse.used(),
    heard: outcome.kind === 'reported' ? heard : { ...heard, messages: [] },
  };
}

/** A person who has just put `WORKFLOW.md` right and resumed the Minion must not meet the old one. */
async function refreshWorkflowFile(
  deps: StepDependencies,
  earlier: StepContext,
  { minion }: RunRequest,
  ofWorktree: string[],
): Promise<StepContext> {
  const { config, workflow } = await openStep(deps, minion, { fresh: true });
  if (workflow.isUnknown) throw new GruError('refused', String(workflow.problem));
  for (const message of [...configWarningsOf(workflow), ...ofWorktree])
    await appendEvent(eventsFile(earlier.dir), { type: 'warning', message });
  await postConfigWarning(earlier.forge, minion, workflow);
  // Its wording varies with the commit and the error, and once is enough.
  await warnOnce(earlier.forge, minion, 'worktree', ofWorktree);
  return { ...earlier, config, workflow };
}

async function prepareRequest(
  deps: Pick<Dependencies, 'paths' | 'git' | 'prompts' | 'sandbox'>,
  site: StepContext,
  order: RunRequest,
  brief: PreparedPromptInput,
): Promise<Omit<AgentRequest<AgentTask>, 'agent' | 'signal' | 'onEvent'>> {
  const { git, sandbox } = deps;
  const { config, dir, workspace } = site;
  const { minion, job, run } = order;
  const readOnly = isReadOnly(job.task);
  const { checkout, mirror } = workspace;
  const inFolder = taskOf(minion)?.folder !== undefined;
  const { env, ...access } = await git.access(workspace);
  const [prompt, files, confine] = await Promise.all([
    preparePrompt(deps, site, order, brief),
    // From the base branch, so that a change cannot rewrite the rules that it is held to.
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
      issue: brief.issue,
      plan: brief.plan,
      feedback: brief.feedback.map(({ earlier: _, ...item }) => item),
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
