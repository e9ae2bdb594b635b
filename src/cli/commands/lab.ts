import { setTimeout as sleep } from 'node:timers/promises';
import { GruError } from '../../domain/core/errors.ts';
import { subjectName } from '../../domain/minion/summary.ts';
import { listOf, plural } from '../../domain/text/format.ts';
import { STATE_STYLES } from '../../domain/views/format-event.ts';
import { ensureLabName } from '../../home/lab-name.ts';
import { ensureLab } from '../../lab/process/ensure.ts';
import { holdPickup } from '../../lab/process/pickup.ts';
import { findLab } from '../../lab/process/record.ts';
import { watchedEntries } from '../../lab/watched-repos.ts';
import { type NamespaceEvent, namespaceEvents } from '../../operations/namespace-events.ts';
import { type PickupFlags, planPickup } from '../../operations/pickup.ts';
import { type Session, withLab } from '../../operations/session.ts';
import { steer } from '../../operations/steer.ts';
import type { MinionClient } from '../../temporal/client.ts';
import { describeEndpoint } from '../../temporal/connection.ts';
import { untilInterrupted } from '../terminal/interrupt.ts';
import { plain, type Screen, type Style } from '../terminal/terminal.ts';
import { checkSandbox } from './shared/check-sandbox.ts';

export interface LabFlags extends PickupFlags {
  stopMinions?: boolean;
}

const PICKUP_OFF_TIMEOUT_MS = 5000;

export async function run(session: Session, flags: LabFlags): Promise<number> {
  const { terminal, config, paths } = session;
  const note = await planPickup(session, flags);
  const running = (await findLab(paths))?.note;
  if (running?.config && running.mode !== 'reader' && running.config !== paths.config) {
    throw new GruError(
      'refused',
      `The Lab that is running reads ${running.config}. Stop it with \`gru down\` to switch.`,
    );
  }
  await checkSandbox(session);
  const lock = await holdPickup(paths, note);
  return withLab(session, async (client) => {
    const slots = plural(flags.slots ?? config.daemon.max_slots, 'slot');
    await untilInterrupted(async (stop) => {
      terminal.note(describeEndpoint(client.endpoint));
      terminal.note(
        `Picking up issues labelled ${config.daemon.label} in ${listOf(watchedEntries(note, config), 6)}, with ${slots}. Ctrl-C ends the pickup.`,
      );
      for await (const batch of namespaceEvents(client, stop)) {
        terminal.out.write(batch.map((event) => render(terminal.out, event)).join(''));
        // This command may run unattended, so restart the Lab if it has died.
        if (!stop.aborted && !(await findLab(paths)))
          await ensureLab(session, session.launch).catch((error: Error) => terminal.warn(error.message));
      }
    });
    await lock.release();
    await waitForPickupOff(client, await ensureLabName(paths));
    terminal.note(
      `Pickup is off. ${flags.stopMinions ? await pauseAll(client, await ensureLabName(paths)) : 'The Minions carry on; `gru status` shows them.'}`,
    );
    return 0;
  }).finally(() => lock.release());
}

function render(screen: Screen, event: NamespaceEvent): string {
  const line = (who: string, text: string, style?: Style): string =>
    `${screen.paint('dim', new Date().toLocaleTimeString('sv'))} ${screen.paint('bold', who.padEnd(6))} ${style ? screen.paint(style, plain(text)) : plain(text)}\n`;
  if (event.kind === 'problem') return line('!', event.text, 'yellow');
  if (event.kind === 'queued')
    return line('queued', `${event.entry.repo}#${event.entry.issue}: ${event.entry.reason}`, 'dim');
  const { id, state, reason } = event.minion;
  return line(id, `${subjectName(event.minion)} ${state}: ${reason}`, STATE_STYLES[state]);
}

/** Waits until the scheduler has pickup off, so that no issue is picked up after the command returns. */
async function waitForPickupOff(client: MinionClient, lab: string): Promise<void> {
  for (const deadline = Date.now() + PICKUP_OFF_TIMEOUT_MS; Date.now() < deadline; await sleep(100)) {
    const view = await client.queue().catch(() => undefined);
    if (!view?.labs.some(({ name, pickup }) => name === lab && pickup)) return;
  }
}

async function pauseAll(client: MinionClient, lab: string): Promise<string> {
  const active = (await client.list()).filter(
    (minion) => minion.lab === lab && (minion.state === 'running' || minion.state === 'waiting'),
  );
  await Promise.allSettled(active.map((minion) => steer(client, minion, ({ state }) => state === 'paused', 'pause')));
  return `Paused ${plural(active.length, 'Minion')}; \`gru resume ID\` goes on with one.`;
}
