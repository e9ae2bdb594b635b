import { setTimeout as sleep } from 'node:timers/promises';
import { GruError } from '../domain/core/errors.ts';
import { hasEnded, isParked, type Summary } from '../domain/minion/summary.ts';
import type { MinionClient } from '../temporal/client.ts';
import type { Message, MinionSignals } from '../workflows/runtime/messages.ts';

const TIMEOUT_MS = 60_000;
const POLL_MS = 50;

/** Sends a signal, and waits until the Minion shows that it has acted on it. */
export async function steer<Name extends keyof MinionSignals>(
  client: MinionClient,
  minion: Summary,
  hasActed: (now: Summary) => boolean,
  name: Name,
  ...args: MinionSignals[Name]
): Promise<Summary> {
  await client.signal(minion, name, ...args);
  return awaitEffect(client, minion, hasActed);
}

export type Order = 'pause' | 'resume' | 'abandon' | 'message' | 'approve';

export interface Details {
  message?: string | undefined;
  /** A blocked Minion quotes the message on the issue. */
  quote?: boolean | undefined;
  /** The version of the plan that the person has read. The default is the currently posted version. */
  version?: number | undefined;
}

/** Sends an order, waits for it to take effect, and returns the Minion's new status. */
export function giveOrder(
  client: MinionClient,
  minion: Summary,
  order: Order,
  { message, quote, version }: Details = {},
): Promise<Summary> {
  switch (order) {
    case 'approve':
      return approve(client, minion, version);
    case 'pause':
      return steer(client, minion, ({ state }) => state === 'paused', 'pause');
    case 'abandon':
      return steer(client, minion, () => false, 'abandon');
    case 'message':
      return steer(client, minion, () => true, 'message', message ?? '');
    case 'resume': {
      // An orphaned Minion does not change until its issue is reopened.
      const stays = !isParked(minion.state) || minion.state === 'orphaned';
      return steer(client, minion, ({ seq }) => stays || seq > minion.seq, 'resume', toMessage(message, quote));
    }
  }
}

export function toMessage(message: string | undefined, quote: boolean | undefined): Message | undefined {
  return quote && message ? { message, quote } : message;
}

async function approve(client: MinionClient, minion: Summary, version = minion.plan?.version): Promise<Summary> {
  const { id, state, phase, reason } = minion;
  if (state !== 'waiting' || phase !== 'plan-approval')
    throw new GruError('refused', `${id} has no plan that waits for a go-ahead: ${reason}.`);
  const isOutdated = ({ plan }: Summary): boolean => plan?.version !== version;
  const hasActed = (now: Summary): boolean => isOutdated(now) || now.plan?.gist === undefined || isParked(now.state);
  const after = isOutdated(minion) ? minion : await steer(client, minion, hasActed, 'approve', version);
  if (isOutdated(after)) throw new GruError('refused', `The plan of ${id} has changed. Read it, and approve it again.`);
  return after;
}

export async function awaitEffect(
  client: MinionClient,
  minion: Summary,
  hasActed: (now: Summary) => boolean,
): Promise<Summary> {
  const deadline = performance.now() + TIMEOUT_MS;
  for (let latest = minion; ; await sleep(POLL_MS)) {
    const found = (await client.find(minion.workflowId))?.summary;
    if (found?.id !== minion.id) return latest;
    latest = found;
    if (hasActed(latest) || hasEnded(latest.state)) return latest;
    if (performance.now() > deadline) {
      throw new GruError(
        'passing',
        `${minion.id} has the signal but has not acted on it yet: ${latest.reason}. See \`gru status ${minion.id}\`.`,
      );
    }
  }
}
