import type { Session } from '../../operations/session.ts';
import { preflight, type StartRequest } from '../../operations/start.ts';
import { resolveTarget } from '../../operations/targets.ts';
import { checkSandbox } from './shared/check-sandbox.ts';
import { launch } from './shared/launch.ts';

export interface AdoptFlags {
  agent?: string;
  autoMerge?: boolean;
  timeout?: number;
  detach?: boolean;
}

export async function run(session: Session, pr: string, flags: AdoptFlags): Promise<number> {
  const request: StartRequest = {
    adopts: true,
    options: { autoMerge: flags.autoMerge, timeoutMs: flags.timeout },
    agent: flags.agent,
  };
  const startable = await preflight(session, await resolveTarget(session, pr), request);
  await checkSandbox(session, startable.repository.repo);
  if (startable.pull?.isFork && !startable.pull.writableFork)
    session.terminal.warn('Its author does not allow edits by maintainers, so the Minion cannot push to it.');
  return launch(session, startable, request, flags);
}
