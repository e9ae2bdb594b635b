import { join } from 'node:path';
import type { AgentEvent } from '../domain/agent/events.ts';
import type { AgentTask, Report } from '../domain/agent/reports.ts';
import { redact, redactAll, secretsIn, secretsWithin } from '../domain/secrets/redact.ts';
import { oneLine } from '../domain/text/format.ts';
import { backendFor } from './backends/registry.ts';
import { agentEnvironment, describeWithheld, type Environment } from './environment.ts';
import { makeAttempt, supersededError } from './run/attempt.ts';
import { revokeLeases } from './run/leases.ts';
import { createRecorder } from './run/recorder.ts';
import { openRunRecord, readOutcome, writeOutcome } from './store/run-store.ts';
import type { AgentOutcome, AgentRequest, AgentSettings } from './types.ts';

export interface AgentRunnerOptions {
  env: Environment;
  stateDir: string;
  /** Gru's own credentials: kept out of the agent's environment, log and report. */
  secrets(): string[];
  /** How long an agent may keep running after its report. Default: 10 seconds. */
  exitGraceMs?: number;
}

export interface AgentRunner {
  /** Safe to retry at any time: it ends any processes left by an earlier call and resumes the run. */
  run<T extends AgentTask>(request: AgentRequest<T>): Promise<AgentOutcome<T>>;
  /** Throws a `refused` GruError if the agent is unknown, missing or logged out. */
  check(agent: AgentSettings): Promise<void>;
  /** Ends every agent that an earlier Lab left running. Call it before the first `run`. */
  endSurvivors(): Promise<void>;
}

export function createAgentRunner(options: AgentRunnerOptions): AgentRunner {
  const { exitGraceMs = 10_000 } = options;
  const leaseDir = join(options.stateDir, 'agents');
  const ghConfigDir = join(options.stateDir, 'agent-gh');
  const byWorktree = new Map<string, { stop(reason: unknown): void; ended: Promise<unknown> }>();

  function environmentWith(...added: (Environment | undefined)[]): Record<string, string> {
    return agentEnvironment({ inherited: options.env, added, secrets: options.secrets(), ghConfigDir });
  }

  async function runAlone<T extends AgentTask>(request: AgentRequest<T>): Promise<AgentOutcome<T>> {
    const { agent, task, minionId, cwd } = request;
    const backend = backendFor(agent);
    await revokeLeases(leaseDir, cwd);
    const names = { GRU_TASK: task, GRU_MINION_ID: minionId, GRU_WORKSPACE: minionId, PWD: cwd };
    const env = environmentWith(agent.env, request.env, names);
    const otherSecrets = [
      ...secretsIn(options.env),
      ...secretsIn(env),
      ...secretsWithin(Object.values(agent.env ?? {})),
    ];
    const secrets = (): string[] => [...options.secrets(), ...otherSecrets];
    const record = await openRunRecord(request);
    const recorder = createRecorder(request, record, secrets);
    for (const message of describeWithheld(agent, options.secrets())) recorder.emit({ type: 'warning', message });
    let outcome: AgentOutcome<T> | undefined;
    try {
      outcome = await makeAttempt({ request, backend, env, record, recorder, leaseDir, exitGraceMs });
    } finally {
      if (outcome === undefined || outcome.kind === 'unavailable') record.save();
      await record.saved();
    }
    outcome = makeSafe(outcome, secrets());
    if (outcome.kind !== 'unavailable') await writeOutcome(request, outcome);
    recorder.emit(closingEvent(task, outcome));
    return outcome;
  }

  async function supersedeAndRun<T extends AgentTask>(request: AgentRequest<T>): Promise<AgentOutcome<T>> {
    const { cwd, signal } = request;
    signal.throwIfAborted();
    const controller = new AbortController();
    const forward = (): void => controller.abort(signal.reason);
    signal.addEventListener('abort', forward);
    const earlier = byWorktree.get(cwd);
    earlier?.stop(supersededError(cwd));
    const running = (async () => {
      await earlier?.ended;
      controller.signal.throwIfAborted();
      // The earlier call may have finished this same run in the meantime.
      return (await readOutcome(request)) ?? runAlone({ ...request, signal: controller.signal });
    })();
    const current = { stop: (reason: unknown) => controller.abort(reason), ended: running.catch(() => {}) };
    byWorktree.set(cwd, current);
    try {
      return await running;
    } finally {
      signal.removeEventListener('abort', forward);
      if (byWorktree.get(cwd) === current) byWorktree.delete(cwd);
    }
  }

  return {
    run: async (request) => (await readOutcome(request)) ?? supersedeAndRun(request),
    check: async (agent) => backendFor(agent).check(agent, environmentWith(agent.env)),
    endSurvivors: () => revokeLeases(leaseDir),
  };
}

function makeSafe<T extends AgentTask>(outcome: AgentOutcome<T>, secrets: string[]): AgentOutcome<T> {
  if (outcome.kind === 'reported') return { ...outcome, report: redactAll(outcome.report, secrets) };
  if (outcome.kind === 'timed-out') return outcome;
  return { ...outcome, reason: oneLine(redact(outcome.reason, secrets), 500) };
}

function closingEvent<T extends AgentTask>(task: T, outcome: AgentOutcome<T>): AgentEvent {
  const { usage } = outcome;
  switch (outcome.kind) {
    case 'reported':
      return { type: 'finished', task, summary: summaryOf(outcome.report), usage };
    case 'failed':
      return { type: 'finished', task, summary: outcome.reason, usage };
    case 'timed-out':
      return { type: 'finished', task, summary: 'The agent ran out of time.', usage };
    case 'unavailable':
      if (outcome.cause !== 'limit') return { type: 'error', message: outcome.reason };
      return { type: 'limit', message: outcome.reason, until: outcome.until };
  }
}

function summaryOf(report: Report<AgentTask>): string {
  return 'summary' in report ? report.summary : report.reasoning;
}
