import type { Session } from '../front/session.ts';
import { preflight, type StartRequest } from '../front/start.ts';
import { resolveTarget } from '../front/targets.ts';
import { checkSandbox } from './check-sandbox.ts';
import { launch } from './launch.ts';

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
