import { Mutex, Semaphore } from 'async-mutex';
import { GruError } from '../../../domain/core/errors.ts';
import type { Host } from '../../../domain/core/repo.ts';
import type { Quota } from '../../records.ts';
import { type ApiResponse, RateLimitError, resetOf } from './errors.ts';
import { creationDelay, type Demand, emptyPacingState, MINUTE, pointsDelay, type Resource, spend } from './pacing.ts';

export interface Turn extends Demand {
  /** The repository of a background request. Repositories take turns. */
  queue: string;
  pacing: Host['secondaryLimits'];
  throwIfCancelled(): void;
}

/** The rate limit state of one identity on one host, within this process. */
export interface RateLimits {
  /**
   * Waits until the request may be sent, and sends it. Throws `limited` without sending if one of GitHub's limits is in
   * force, or if the wait would be long.
   */
  admit<T>(turn: Turn, send: () => Promise<T>): Promise<T>;
  observe(resource: Resource, response: ApiResponse): void;
  quotas(): Quota[];
}

/** GitHub allows 100 concurrent requests, but also limits the CPU time that they use. */
const CONCURRENCY = 20;

export function createRateLimits(host: string, identity: string): RateLimits {
  const quotas = new Map<Resource, Quota>();
  const blockedUntil = { core: 0, graphql: 0, both: 0 };
  const slots = new Semaphore(CONCURRENCY);
  const queues = new Map<string, Mutex>();
  let state = emptyPacingState();

  function throwIfBlocked(resource: Resource): void {
    const until = Math.max(blockedUntil[resource], blockedUntil.both);
    if (Date.now() < until) throw new RateLimitError(host, until === blockedUntil.both, until);
  }

  /** Takes a concurrency slot and returns the function that releases it. No slot is held while sleeping. */
  async function takeSlot(turn: Turn): Promise<() => void> {
    for (;;) {
      const [, release] = await slots.acquire(1, turn.background ? 0 : 1);
      const now = Date.now();
      const delay = pointsDelay(state, turn, now);
      try {
        turn.throwIfCancelled();
        throwIfBlocked(turn.resource);
      } catch (error) {
        release();
        throw error;
      }
      if (delay === 0) {
        state = spend(state, turn, now);
        return release;
      }
      release();
      await sleep(delay);
    }
  }

  /**
   * Sleeps for up to a minute instead of throwing. A step that throws starts again from its beginning, so many steps
   * that share one minute's allowance would never finish.
   */
  async function waitToCreate(): Promise<void> {
    for (let delay = creationDelay(state, Date.now()); delay > 0; delay = creationDelay(state, Date.now())) {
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

  /** Requests are served in order, but a post that must wait delays no read, and polling delays no other request. */
  function waitTurn(turn: Turn): Promise<() => void> {
    const { resource, creates, background, queue } = turn;
    const enqueue = (): Promise<() => void> => inQueue(resource, () => takeSlot({ ...turn, background: false }));
    if (creates) return inQueue('posts', () => waitToCreate().then(enqueue));
    if (!background) return enqueue();
    // Each repository has one place in the shared queue, however many requests it makes.
    return inQueue(`polls ${resource} ${queue}`, () => inQueue(`polls ${resource}`, () => takeSlot(turn)));
  }

  return {
    async admit(turn, send) {
      turn.throwIfCancelled();
      throwIfBlocked(turn.resource);
      const isPaced = turn.pacing ?? (turn.background || blockedUntil.both > 0);
      const release = isPaced ? await waitTurn(turn) : undefined;
      try {
        return await send();
      } catch (error) {
        if (error instanceof RateLimitError) {
          const scope = error.secondary ? 'both' : turn.resource;
          blockedUntil[scope] = Math.max(blockedUntil[scope], error.notBefore ?? 0);
        }
        throw error;
      } finally {
        release?.();
      }
    },
    observe(resource, response) {
      const limit = Number(response.headers['x-ratelimit-limit']);
      const remaining = Number(response.headers['x-ratelimit-remaining']);
      const resetAt = resetOf(response, Date.now());
      if (!(limit >= 0 && remaining >= 0 && resetAt)) return;
      quotas.set(resource, { host, identity, resource, limit, remaining, resetAt });
      if (remaining === 0) blockedUntil[resource] = Math.max(blockedUntil[resource], resetAt);
    },
    quotas: () => [...quotas.values()],
  };
}

function sleep(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, ms));
}
