import { randomUUID } from 'node:crypto';
import { mkdir, rm } from 'node:fs/promises';
import type { AgentTask } from '../../domain/agent/reports.ts';
import { NO_USAGE } from '../../domain/budget/usage.ts';
import { codeOf, GruError, messageOf } from '../../domain/core/errors.ts';
import type { Confine } from '../../os/confine.ts';
import { exists } from '../../os/files.ts';
import { createAwakeClock } from '../../os/process-clock.ts';
import type { Backend, TurnEnding } from '../backends/backend.ts';
import { describeMissing } from '../backends/program.ts';
import { type RunRecord, runDirOf } from '../store/run-store.ts';
import type { AgentOutcome, AgentRequest } from '../types.ts';
import { takeLease } from './leases.ts';
import type { Recorder } from './recorder.ts';
import { checkReport } from './report.ts';
import { askAgainPrompt, interruptedPrompt, newConversationPrompt } from './retry-prompts.ts';
import { supervise } from './supervise.ts';
import { summarizeWork } from './work-summary.ts';

/** One attempt at a run: a turn, plus any further turns needed after a lost conversation or an invalid report. */
export interface Attempt<T extends AgentTask> {
  request: AgentRequest<T>;
  backend: Backend;
  env: Record<string, string>;
  record: RunRecord;
  recorder: Recorder;
  leaseDir: string;
  exitGraceMs: number;
}

/** How often working time is saved. At most this much goes uncounted if the Lab is killed. */
const CHECKPOINT_MS = 5000;
/** How many times one run is resumed after the agent was ended for being silent. */
const MAX_SILENCE_RESUMES = 2;
const NOT_RUNNABLE = ['ENOENT', 'EACCES', 'ENOTDIR', 'ENOEXEC'];

export async function makeAttempt<T extends AgentTask>(attempt: Attempt<T>): Promise<AgentOutcome<T>> {
  const { request, backend, record, recorder } = attempt;
  const { progress, conversation } = record;
  const { task } = request;
  const failed = (reason: string): AgentOutcome<T> => ({
    kind: 'failed',
    reason: `Agent ${request.agent.name} ${reason}`,
    lastMessage: recorder.lastMessage(),
    usage: progress.usage,
  });
  let prompt = await openingPrompt(attempt);
  let restarted = false;
  for (;;) {
    const ending = await runTurn(attempt, prompt);
    // This agent reports no cost, so the run's cost comes from another agent and is incomplete.
    if (
      progress.unpriced &&
      progress.usage.costUsd !== null &&
      conversation.meter.stated.costUsd === null &&
      ending.kind !== 'unresumable' &&
      ending.kind !== 'silent'
    ) {
      progress.usage = { ...progress.usage, partial: true };
    }
    const { usage } = progress;
    if (ending.kind === 'timed-out') return { kind: 'timed-out', lastMessage: recorder.lastMessage(), usage };
    if (ending.kind === 'unavailable') return { ...ending, usage };
    if (ending.kind === 'crashed') return failed(ending.reason);
    if (ending.kind === 'silent') {
      if (++progress.silences > MAX_SILENCE_RESUMES)
        return failed(`fell silent ${progress.silences} times and was ended`);
      recorder.emit({ type: 'warning', message: 'The agent stayed silent, so it was ended. Resuming it.' });
      prompt = await openingPrompt(attempt);
      continue;
    }
    if (ending.kind === 'unresumable') {
      if (restarted) return failed(ending.reason);
      recorder.emit({ type: 'error', message: `The agent ${ending.reason}. Starting a new conversation.` });
      restarted = true;
      conversation.id = undefined;
      // Keep the tokens that have no price yet. The new conversation's totals will price them.
      conversation.meter = { ...conversation.meter, stated: NO_USAGE };
      conversation.inheritsFrom ??= request.agent.name;
      prompt = await openingPrompt(attempt);
      continue;
    }
    conversation.inheritsFrom = undefined;
    record.save();
    const checked = checkReport(task, ending.report);
    if ('report' in checked) return { kind: 'reported', report: checked.report, usage };
    if (progress.askedAgain) return failed(`gave no valid report when asked twice: ${checked.problem}`);
    recorder.emit({ type: 'error', message: `Asking the agent once more: ${checked.problem}.` });
    progress.askedAgain = true;
    prompt = askAgainPrompt(task, checked.problem, backend.keepsConversation ? undefined : request.prompt);
  }
}

export function supersededError(cwd: string): GruError {
  return new GruError('passing', `A newer attempt has taken over ${cwd}.`);
}

async function openingPrompt({ request, record }: Attempt<AgentTask>): Promise<string> {
  const { task, prompt, agent } = request;
  const from = record.conversation.inheritsFrom;
  if (from === undefined) return record.progress.begun ? interruptedPrompt(task, prompt) : prompt;
  return newConversationPrompt(
    task,
    from === agent.name ? undefined : from,
    await summarizeWork(request, record),
    prompt,
  );
}

async function runTurn(
  attempt: Attempt<AgentTask>,
  prompt: string,
): Promise<TurnEnding | { kind: 'timed-out' } | { kind: 'silent' }> {
  const { request, backend, env, record, recorder, exitGraceMs } = attempt;
  const { agent, task, taskFile, cwd, gitDir, readOnly, signal } = request;
  const { progress } = record;
  const timeoutMs = (request.timeoutMs ?? Number.POSITIVE_INFINITY) - progress.workedMs;
  if (timeoutMs <= 0) return { kind: 'timed-out' };

  await refuseChangedSettings(attempt);

  const before = { id: record.conversation.id, begun: progress.begun, unpriced: progress.unpriced };
  const conversation = { id: before.id ?? randomUUID(), resume: before.id !== undefined };
  if (!backend.namesConversations) record.conversation.id = conversation.id;
  progress.begun = true;
  // Such an agent reports no tool calls and no tokens, so assume that it did work of unknown cost.
  if (!backend.keepsConversation) progress.unpriced = true;
  record.save();
  const runDir = runDirOf(request);
  // Clear the folder: an earlier turn's report does not answer this prompt, and a symlink could redirect Gru's writes.
  await rm(runDir, { recursive: true, force: true });
  await mkdir(runDir, { recursive: true });
  const turn = {
    agent,
    task,
    taskFile,
    prompt,
    cwd,
    gitDir,
    runDir,
    readOnly,
    conversation,
    env,
    confined: request.confine !== undefined,
    maxCostUsd: request.maxCostUsd,
    conventions: request.conventions,
    mail: request.mail,
  };
  const [session] = await Promise.all([backend.prepare(turn), record.saved()]);
  const resumed = backend.keepsConversation ? conversation.resume : before.begun;
  recorder.emit({ type: 'started', task, agent: agent.name, resumed });

  const now = createAwakeClock();
  let recordedAt = now();
  const recordTime = (): void => {
    progress.workedMs += Math.round(now() - recordedAt);
    recordedAt = now();
  };
  const onTick = (): void => {
    if (now() - recordedAt < CHECKPOINT_MS) return;
    recordTime();
    record.save();
  };
  const lease = await takeLease(attempt.leaseDir, cwd);
  let confined: Awaited<ReturnType<Confine>> | undefined;
  try {
    confined = await request.confine?.(
      session,
      (await backend.needs?.(agent, session.env)) ?? { writable: [], domains: [] },
    );
    const onOutput = recorder.observe;
    const result = await supervise(
      { ...session, ...confined },
      { cwd, lease, signal, timeoutMs, exitGraceMs, silence: request.silence, onOutput, onTick },
    );
    if (!(await lease.isHeld())) throw supersededError(cwd);
    if ('exit' in result) {
      return result.stopped ? { kind: result.stopped } : await session.conclude(result.exit);
    }
    record.restorePreviousAgent();
    record.conversation.id = before.id;
    progress.begun = before.begun;
    progress.unpriced = before.unpriced;
    return await explainStartError(request, session.command[0], result.startError);
  } finally {
    recordTime();
    await confined?.release();
    await lease.release();
  }
}

async function refuseChangedSettings({ request, backend: { executedFiles } }: Attempt<AgentTask>): Promise<void> {
  const changed = executedFiles && (await request.changedPaths?.())?.find((path) => executedFiles.test(path));
  if (!changed) return;
  throw new GruError(
    'refused',
    `Agent ${request.agent.name} would run what is in ${changed}, which this branch changes. Use another agent, or merge that change first.`,
  );
}

async function explainStartError(
  { agent, cwd }: AgentRequest<AgentTask>,
  program: string,
  cause: unknown,
): Promise<TurnEnding> {
  // The system gives the same error for a missing folder as for a missing program.
  if (!(await exists(cwd))) {
    throw new GruError('refused', `The worktree ${cwd} is gone. Restore it, or abandon the Minion.`, { cause });
  }
  if (NOT_RUNNABLE.includes(codeOf(cause) ?? '')) {
    return { kind: 'unavailable', cause: 'missing', reason: describeMissing(agent, program) };
  }
  throw new GruError('passing', `Agent ${agent.name} could not start: ${messageOf(cause)}.`, { cause });
}
