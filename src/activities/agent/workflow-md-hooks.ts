import { mkdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { cancellationSignal } from '@temporalio/activity';
import { type AgentSession, describeExit } from '../../agents/backends/backend.ts';
import { agentEnvironment } from '../../agents/environment.ts';
import { revokeLeases, takeLease } from '../../agents/run/leases.ts';
import { type Supervised, supervise } from '../../agents/run/supervise.ts';
import { appendEvents, eventsFile } from '../../agents/store/event-log.ts';
import { agentSettings } from '../../config/agents.ts';
import type { AgentEvent } from '../../domain/agent/events.ts';
import { messageOf } from '../../domain/core/errors.ts';
import type { Assignment } from '../../domain/minion/state.ts';
import { redact, redactAll, secretsIn } from '../../domain/secrets/redact.ts';
import { clip, oneLine } from '../../domain/text/format.ts';
import type { Access } from '../../git/types.ts';
import type { Launch } from '../../os/confine.ts';
import { readText, writeAtomic } from '../../os/files.ts';
import { type HookName, WORKFLOW_FILE } from '../../prompts/workflow.ts';
import type { Dependencies } from '../context/dependencies.ts';
import type { StepContext } from '../context/step-context.ts';

export type HookDependencies = Pick<Dependencies, 'paths' | 'env' | 'secrets' | 'git' | 'sandbox' | 'throwIfCancelled'>;

export interface HookFailure {
  reason: string;
  /** The last part of the hook's output. */
  lastMessage: string;
}

const KEPT_OUTPUT = 8000;

/** Runs the `after_create` and `before_run` hooks of `WORKFLOW.md`. If either fails, the run fails. */
export async function runHooksBefore(
  deps: HookDependencies,
  step: StepContext,
  minion: Assignment,
): Promise<HookFailure | undefined> {
  return (await setUpWorktree(deps, step, minion)) ?? runTracked(deps, step, minion, 'before_run', 'before');
}

/** Runs `after_create` once in each worktree. Gru's own commits need it too, because it may install the git hooks. */
export async function setUpWorktree(
  deps: HookDependencies,
  step: StepContext,
  minion: Assignment,
): Promise<HookFailure | undefined> {
  if (!step.workflow.hooks.after_create) return undefined;
  // Git writes `.git` only once, so its inode and time change only when the worktree is created again.
  const { ino, mtimeMs } = await stat(join(step.workspace.checkout, '.git'));
  const [markerFile, worktree] = [join(step.dir, 'after-create'), `${ino} ${mtimeMs}`];
  if ((await readText(markerFile)) === worktree) return undefined;
  const failure = await runTracked(deps, step, minion, 'after_create', 'before');
  if (!failure) await writeAtomic(markerFile, worktree);
  return failure;
}

/** Runs the `after_run` hook. A failure is only logged. */
export async function runHookAfter(deps: HookDependencies, step: StepContext, minion: Assignment): Promise<void> {
  await runTracked(deps, step, minion, 'after_run', 'after');
}

/** Runs a hook and records its changes, so that Gru can tell them from the agent's changes. */
async function runTracked(
  deps: HookDependencies,
  step: StepContext,
  minion: Assignment,
  name: HookName,
  when: 'before' | 'after',
): Promise<HookFailure | undefined> {
  if (!step.workflow.hooks[name]?.trim()) return undefined;
  return deps.git.trackHook(step.workspace, when, () => runHook(deps, step, minion, name));
}

/** Runs a hook of `WORKFLOW.md` with the same sandbox and environment as an agent, and logs it. */
export async function runHook(
  deps: HookDependencies,
  step: StepContext,
  minion: Assignment,
  name: HookName,
): Promise<HookFailure | undefined> {
  const { [name]: script, timeout_ms } = step.workflow.hooks;
  if (!script?.trim()) return undefined;
  const { workspace, config } = step;
  const { env: gitEnv, ...access } = await deps.git.access(workspace);
  // An install in a hook needs the same registry logins as one by the agent.
  const agentEnv = agentSettings(config, minion.agent).env;
  const env = agentEnvironment({
    inherited: deps.env,
    added: [agentEnv, gitEnv, workspace.env, { GRU_HOOK: name, GRU_MINION_ID: minion.id, PWD: workspace.checkout }],
    secrets: deps.secrets(),
    ghConfigDir: join(deps.paths.state, 'agent-gh'),
  });
  const secrets = [...deps.secrets(), ...secretsIn(deps.env), ...secretsIn(env)];
  const log = (event: AgentEvent): void => appendEvents(eventsFile(step.dir), [redactAll(event, secrets)]);
  const tool_use_id = `${name}-${Date.now()}`;
  log({ type: 'tool_use', tool_name: name, tool_use_id, input_summary: oneLine(redact(script, secrets)) });

  let output = '';
  const ending = await execute(deps, step, access, { command: ['sh', '-c', script], env }, (line) => {
    output = `${output}${clip(redact(line, secrets), KEPT_OUTPUT)}\n`.slice(-KEPT_OUTPUT);
  });
  const fault = failureOf(ending, timeout_ms);
  const lastMessage = redact(output.trim(), secrets);
  log({ type: 'tool_result', tool_use_id, content: lastMessage, is_error: fault !== undefined });
  if (!fault) return undefined;
  const reason = `The ${name} hook of ${WORKFLOW_FILE} ${fault}`;
  log({ type: 'warning', message: reason });
  return { reason, lastMessage };
}

/** Holds a lease as an agent does, so that the next attempt or the next Lab ends any process that survives a kill. */
async function execute(
  deps: HookDependencies,
  { config, dir, workspace, workflow }: StepContext,
  access: Omit<Access, 'env'>,
  launch: Launch,
  onLine: (line: string) => void,
): Promise<Supervised> {
  const { checkout, mirror } = workspace;
  const [leases, own] = [join(deps.paths.state, 'agents'), join(dir, 'hooks')];
  deps.throwIfCancelled();
  await revokeLeases(leases, checkout);
  await mkdir(own, { recursive: true });
  const confine = await deps.sandbox.confine(config, { dir: own, checkout, mirror, ...access });
  const confined = await confine?.(launch, { writable: [], domains: [] });
  const lease = await takeLease(leases, checkout);
  const session: AgentSession = {
    ...(confined ?? launch),
    input: '',
    read(line) {
      onLine(line);
      return [];
    },
    hasFinished: async () => false,
    conclude: async () => ({ kind: 'answered', report: undefined }),
  };
  try {
    const limits = { timeoutMs: workflow.hooks.timeout_ms, exitGraceMs: 0 };
    const signal = cancellationSignal();
    return await supervise(session, { ...limits, cwd: checkout, lease, signal, onOutput() {}, onTick() {} });
  } finally {
    await Promise.all([lease.release(), confined?.release()]);
  }
}

function failureOf(ending: Supervised, timeoutMs: number): string | undefined {
  if ('startError' in ending) return `could not start: ${messageOf(ending.startError)}`;
  if (ending.stopped) return `ran for longer than hooks.timeout_ms (${timeoutMs})`;
  return ending.exit.code === 0 ? undefined : describeExit(ending.exit);
}
