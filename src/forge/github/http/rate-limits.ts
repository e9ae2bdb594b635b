import { Mutex, Semaphore } from 'async-mutex';
import { GruError } from '../../../domain/core/errors.ts';
import type { Host } from '../../../domain/core/repo.ts';
import type { Quota } from '../../records.ts';
import { type Answer, RateLimitError, resetOf } from './errors.ts';
import { creationDelay, type Demand, emptyPacingState, MINUTE, pointsDelay, type Resource, spend } from './pacing.ts';

export interface Turn extends Demand {
  /** Background requests take turns by this: their repository. */
  queue: string;
  pacing: Host['secondaryLimits'];
  checkpoint(): void;
}

/** All that a process knows of the rate limits of one identity on one host. */
export interface RateLimits {
  /** Sends when it may. Throws `limited`, and sends nothing, at a limit of GitHub's or where the wait is long. */
  admit<T>(turn: Turn, send: () => Promise<T>): Promise<T>;
  observe(resource: Resource, answer: Answer): void;
  quotas(): Quota[];
}

/** GitHub allows 100, but also only so much of its own processor time. */
const CONCURRENCY = 20;

export function createRateLimits(host: string, identity: string): RateLimits {
  const quotas = new Map<Resource, Quota>();
  const closedUntil = { core: 0, graphql: 0, both: 0 };
  const slots = new Semaphore(CONCURRENCY);
  const queues = new Map<string, Mutex>();
  let ledger = emptyPacingState();

  function refuseIfClosed(resource: Resource): void {
    const until = Math.max(closedUntil[resource], closedUntil.both);
    if (Date.now() < until) throw new RateLimitError(host, until === closedUntil.both, until);
  }

  /** Resolves to the release of a slot. A slot is never held while sleeping. */
  async function takeSlot(turn: Turn): Promise<() => void> {
    for (;;) {
      const [, release] = await slots.acquire(1, turn.background ? 0 : 1);
      const now = Date.now();
      const delay = pointsDelay(ledger, turn, now);
      try {
        turn.checkpoint();
        refuseIfClosed(turn.resource);
      } catch (error) {
        release();
        throw error;
      }
      if (delay === 0) {
        ledger = spend(ledger, turn, now);
        return release;
      }
      release();
      await sleep(delay);
    }
  }

  /** A minute is slept through: a step that is given up starts again, so many that shared one would never end. */
  async function waitToCreate(): Promise<void> {
    for (let delay = creationDelay(ledger, Date.now()); delay > 0; delay = creationDelay(ledger, Date.now())) {
      if (delay > MINUTE) {
        const message = `Gru has posted nearly all that ${host} allows in an hour`;
        throw new GruError('limited', message, { notBefore: Date.now() + delay });
      }
      await sleep(delay);
    }
  }

  function inQueue<T>(name: string, work: () => Promise<T>): Promise<T> {
    const queue = queues.get(name) ?? new Mutex();
    queues.set(name, queue);
    return queue.runExclusive(work);
  }

  /** First come, first served, but a post that must wait holds up no read, and polling holds up nothing. */
  function waitTurn(turn: Turn): Promise<() => void> {
    const { resource, creates, background, queue } = turn;
    const inLine = (): Promise<() => void> => inQueue(resource, () => takeSlot({ ...turn, background: false }));
    if (creates) return inQueue('posts', () => waitToCreate().then(inLine));
    if (!background) return inLine();
    // Each repository has one place in the line, however much it asks for.
    return inQueue(`polls ${resource} ${queue}`, () => inQueue(`polls ${resource}`, () => takeSlot(turn)));
  }

  return {
    async admit(turn, send) {
      turn.checkpoint();
      refuseIfClosed(turn.resource);
      const isPaced = turn.pacing ?? (turn.background || closedUntil.both > 0);
      const release = isPaced ? await waitTurn(turn) : undefined;
      try {
        return await send();
      } catch (error) {
        if (error instanceof RateLimitError) {
          const scope = error.secondary ? 'both' : turn.resource;
          closedUntil[scope] = Math.max(closedUntil[scope], error.notBefore ?? 0);
        }
        throw error;
      } finally {
        release?.();
      }
    },
    observe(resource, answer) {
      const limit = Number(answer.headers['x-ratelimit-limit']);
      const remaining = Number(answer.headers['x-ratelimit-remaining']);
      const resetAt = resetOf(answer, Date.now());
      if (!(limit >= 0 && remaining >= 0 && resetAt)) return;
      quotas.set(resource, { host, identity, resource, limit, remaining, resetAt });
      if (remaining === 0) closedUntil[resource] = Math.max(closedUntil[resource], resetAt);
    },
    quotas: () => [...quotas.values()],
  };
}

function sleep(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, ms));
}
