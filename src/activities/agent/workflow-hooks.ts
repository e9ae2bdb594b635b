import { mkdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { cancellationSignal } from '@temporalio/activity';
import { type AgentSession, describeExit } from '../../agents/backends/backend.ts';
import { agentEnvironment } from '../../agents/environment.ts';
import { revokeLeases, takeLease } from '../../agents/run/leases.ts';
import { type Supervised, supervise } from '../../agents/run/supervise.ts';
import { appendEvents, eventsFile } from '../../agents/store/event-log.ts';
import type { Launch } from '../../agents/types.ts';
import { agentSettings } from '../../config/agents.ts';
import type { AgentEvent } from '../../domain/agent/events.ts';
import { messageOf } from '../../domain/core/errors.ts';
import type { Assignment } from '../../domain/minion/state.ts';
import { redact, redactAll, secretsIn } from '../../domain/secrets/redact.ts';
import { clip, oneLine } from '../../domain/text/format.ts';
import type { Access } from '../../git/types.ts';
import { readText, writeAtomic } from '../../os/files.ts';
import { type HookName, WORKFLOW_FILE } from '../../prompts/workflow.ts';
import type { Dependencies } from '../context/dependencies.ts';
import type { StepContext } from '../context/step-context.ts';

export type HookDependencies = Pick<Dependencies, 'paths' | 'env' | 'secrets' | 'git' | 'sandbox' | 'throwIfCancelled'>;

export interface HookFailure {
  reason: string;
  /** The end of what it printed. */
  lastMessage: string;
}

const KEPT_OUTPUT = 8000;

/** What comes before an agent. A failure of either hook is a failure of the run. */
export async function runHooksBefore(
  deps: HookDependencies,
  site: StepContext,
  minion: Assignment,
): Promise<HookFailure | undefined> {
  return (await setUpWorktree(deps, site, minion)) ?? runTracked(deps, site, minion, 'before_run', 'before');
}

/** Runs `after_create` once in each worktree. It is also what installs the git hooks for a commit that no agent makes. */
export async function setUpWorktree(
  deps: HookDependencies,
  site: StepContext,
  minion: Assignment,
): Promise<HookFailure | undefined> {
  if (!site.workflow.hooks.after_create) return undefined;
  // Git writes this file once, so a worktree that is made anew has another.
  const { ino, mtimeMs } = await stat(join(site.workspace.checkout, '.git'));
  const [receipt, worktree] = [join(site.dir, 'after-create'), `${ino} ${mtimeMs}`];
  if ((await readText(receipt)) === worktree) return undefined;
  const failure = await runTracked(deps, site, minion, 'after_create', 'before');
  if (!failure) await writeAtomic(receipt, worktree);
  return failure;
}

/** Its failure is only logged. */
export async function runHookAfter(deps: HookDependencies, site: StepContext, minion: Assignment): Promise<void> {
  await runTracked(deps, site, minion, 'after_run', 'after');
}

/** So that Gru can tell the hook's changes from the agent's. */
async function runTracked(
  deps: HookDependencies,
  site: StepContext,
  minion: Assignment,
  name: HookName,
  when: 'before' | 'after',
): Promise<HookFailure | undefined> {
  if (!site.workflow.hooks[name]?.trim()) return undefined;
  return deps.git.trackHook(site.workspace, when, () => runHook(deps, site, minion, name));
}

/** Runs a hook of `WORKFLOW.md` as an agent is run, and logs it. */
export async function runHook(
  deps: HookDependencies,
  site: StepContext,
  minion: Assignment,
  name: HookName,
): Promise<HookFailure | undefined> {
  const { [name]: script, timeout_ms } = site.workflow.hooks;
  if (!script?.trim()) return undefined;
  const { workspace, config } = site;
  const { env: ofGit, ...access } = await deps.git.access(workspace);
  // An install in a hook needs the same registry logins as one by the agent.
  const ofAgent = agentSettings(config, minion.agent).env;
  const env = agentEnvironment({
    inherited: deps.env,
    added: [ofAgent, ofGit, workspace.env, { GRU_HOOK: name, GRU_MINION_ID: minion.id, PWD: workspace.checkout }],
    secrets: deps.secrets(),
    ghConfigDir: join(deps.paths.state, 'agent-gh'),
  });
  const secrets = [...deps.secrets(), ...secretsIn(deps.env), ...secretsIn(env)];
  const log = (event: AgentEvent): void => appendEvents(eventsFile(site.dir), [redactAll(event, secrets)]);
  const tool_use_id = `${name}-${Date.now()}`;
  log({ type: 'tool_use', tool_name: name, tool_use_id, input_summary: oneLine(redact(script, secrets)) });

  let output = '';
  const ending = await execute(deps, site, access, { command: ['sh', '-c', script], env }, (line) => {
    output = `${output}${clip(redact(line, secrets), KEPT_OUTPUT)}\n`.slice(-KEPT_OUTPUT);
  });
  const fault = faultOf(ending, timeout_ms);
  const lastMessage = redact(output.trim(), secrets);
  log({ type: 'tool_result', tool_use_id, content: lastMessage, is_error: fault !== undefined });
  if (!fault) return undefined;
  const reason = `The ${name} hook of ${WORKFLOW_FILE} ${fault}`;
  log({ type: 'warning', message: reason });
  return { reason, lastMessage };
}

/** Under an agent's lease, so that the next attempt or the next Lab ends whatever a kill has left of it. */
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

function faultOf(ending: Supervised, timeoutMs: number): string | undefined {
  if ('startError' in ending) return `could not start: ${messageOf(ending.startError)}`;
  if (ending.stopped) return `ran for longer than hooks.timeout_ms (${timeoutMs})`;
  return ending.exit.code === 0 ? undefined : describeExit(ending.exit);
}
