import { GruError } from '../../domain/core/errors.ts';
import type { MinionOptions } from '../../domain/minion/state.ts';
import { preloadClient, type Session } from '../../operations/session.ts';
import { preflight, type StartRequest } from '../../operations/start.ts';
import { warningsAbout } from '../../operations/startable.ts';
import { resolveTarget } from '../../operations/targets.ts';
import { checkSandbox, probeSandbox } from './shared/check-sandbox.ts';
import { launch } from './shared/launch.ts';

export interface DoFlags {
  agent?: string;
  autoMerge?: boolean;
  base?: string;
  watch?: boolean;
  plan?: boolean;
  detach?: boolean;
  discuss?: boolean;
  forceNew?: boolean;
  ignoreDeps?: boolean;
  timeout?: number;
  reviewTimeout?: number;
  monitorTimeout?: number;
}

export async function run(session: Session, issue: string, flags: DoFlags): Promise<number> {
  const { terminal } = session;
  if (flags.discuss && !terminal.interactive)
    throw new GruError('usage', '--discuss needs a terminal. Run it in one, or leave it out.');
  const request: StartRequest = { options: optionsOf(flags), agent: flags.agent, forceNew: flags.forceNew };
  const target = await resolveTarget(session, issue);
  const sandbox = probeSandbox(session, target.repo);
  preloadClient();
  const startable = await preflight(session, target, request);
  await checkSandbox(session, startable.repository.repo, sandbox);
  for (const warning of warningsAbout(flags.ignoreDeps ? { ...startable, blockers: [] } : startable))
    terminal.warn(`${warning} Starting anyway.`);
  if (flags.discuss) {
    const answer = await (await import('../terminal/discuss.ts')).discuss(terminal, startable.issue);
    if (!answer) throw new GruError('refused', 'Aborted. Nothing was claimed.');
    request.message = answer.message;
  }

  return launch(session, startable, request, flags);
}

/** Sets only the options that were given, so that resuming a Minion keeps its other options. */
function optionsOf(flags: DoFlags): MinionOptions {
  return {
    autoMerge: flags.autoMerge,
    base: flags.base,
    plan: flags.plan,
    noWatch: flags.watch === false || undefined,
    timeoutMs: flags.timeout,
    reviewTimeoutMs: flags.reviewTimeout,
    monitorTimeoutMs: flags.monitorTimeout,
  };
}
