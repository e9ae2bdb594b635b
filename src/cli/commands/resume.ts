import { hostFor } from '../../config/hosts.ts';
import { GruError } from '../../domain/core/errors.ts';
import { isParked, type Summary } from '../../domain/minion/summary.ts';
import { createForges } from '../../forge/registry.ts';
import { findLab } from '../../lab/process/record.ts';
import type { Session } from '../../operations/session.ts';
import { awaitEffect, toMessage } from '../../operations/steer.ts';
import type { MinionClient } from '../../temporal/client.ts';
import { followToEnd, logPosition } from './shared/follow-to-end.ts';
import { sendOrder } from './shared/send-order.ts';

export interface ResumeFlags {
  prompt?: string;
  quote?: boolean;
  timeout?: number;
  follow?: boolean;
  detach?: boolean;
}

export function run(session: Session, name: string | undefined, flags: ResumeFlags): Promise<number> {
  const { terminal } = session;
  if (flags.quote && !flags.prompt?.trim())
    throw new GruError('usage', '`--quote` needs a message. Give it with `--prompt`.');

  async function send(client: MinionClient, minion: Summary): Promise<void> {
    if (minion.state === 'orphaned' && !(await isReopened(session, minion))) {
      throw new GruError(
        'refused',
        `${minion.id} cannot go on while ${minion.repo}#${minion.issue} is closed. Reopen the issue.`,
      );
    }
    if (minion.state === 'running' && !flags.prompt && !flags.timeout && !flags.follow && (await hasWorkers(session)))
      throw new GruError('taken', `${minion.id} is at work already. \`gru attach ${minion.id}\` shows it.`);
    if (flags.timeout) await client.signal(minion, 'configure', { timeoutMs: flags.timeout });
    await client.signal(minion, 'resume', toMessage(flags.prompt, flags.quote));
  }

  return sendOrder(session, name, send, async (client, before) => {
    const minion = await awaitEffect(client, before, ({ seq }) => !isParked(before.state) || seq > before.seq);
    if (flags.follow || (terminal.interactive && !flags.detach))
      return followToEnd(session, client, minion, await logPosition(session, minion));
    terminal.print(`${minion.id} goes on: ${minion.reason}`);
    return 0;
  });
}

/** Asks the forge directly, since a Minion that has long been idle notices a reopened issue only minutes later. */
async function isReopened({ env, config }: Session, { origin, issue }: Summary): Promise<boolean> {
  const forge = createForges({ env }).at(hostFor(config, origin.host), origin);
  return issue !== null && (await forge.tracker.get(String(issue)))?.open === true;
}

/** Without workers, a `running` Minion makes no progress. `gru resume` must then be allowed, since it starts them. */
async function hasWorkers({ paths }: Session): Promise<boolean> {
  const lab = await findLab(paths);
  return lab !== undefined && lab.note.mode !== 'reader';
}
