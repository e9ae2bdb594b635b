import { Mutex } from 'async-mutex';
import type { Config } from '../../config/schema.ts';
import { GruError, messageOf } from '../../domain/core/errors.ts';
import type { Repo } from '../../domain/core/repo.ts';
import type { Hint } from '../../domain/queue/watch.ts';
import { type ListenAddress, type Listening, listen } from '../listen.ts';
import { createBatcher } from './batcher.ts';

export interface WebhookDependencies {
  secret: string | undefined;
  config(): Promise<Config>;
  sendHint(repo: Repo, hint: Hint): Promise<void>;
  log(line: string): void;
  onError(error: unknown): void;
}

export interface Webhooks {
  /** Opens, moves or closes the listener to match the current config. After a failure, the next call tries again. */
  refresh(): Promise<void>;
  /** Why there is no listener although the config asks for one. */
  problem(): string | undefined;
  close(): Promise<void>;
}

export function webhookSecret(env: NodeJS.ProcessEnv): string | undefined {
  return env.GRU_WEBHOOK_SECRET?.trim() || undefined;
}

/** Webhooks only make Gru quicker, so nothing that goes wrong with them ends the Lab. */
export function createWebhooks({ secret, config, sendHint, log, onError }: WebhookDependencies): Webhooks {
  const onDelivery = createBatcher(sendHint, onError);
  const mutex = new Mutex();
  let open: (Listening & ListenAddress) | undefined;
  let problem: string | undefined;
  let closed = false;

  async function start(listenAddress: ListenAddress): Promise<Listening> {
    if (!secret) {
      throw new GruError(
        'refused',
        'GRU_WEBHOOK_SECRET is not set. Set it and restart the Lab, or remove webhooks.port.',
      );
    }
    return listen(
      async () => (await import('./app.ts')).createWebhookApp({ secret, config, relay: onDelivery }),
      listenAddress,
      'webhooks',
    );
  }

  async function apply(): Promise<void> {
    const { port, address } = (await config()).webhooks;
    if (!closed && open && open.port === port && open.address === address) return;
    await open?.close();
    open = undefined;
    const reported = problem;
    try {
      if (!closed && port !== undefined) {
        open = { ...(await start({ port, address })), port, address };
        log(`Listening for webhooks on ${open.url}.`);
      }
      problem = undefined;
    } catch (error) {
      problem = `Webhooks are off, and polling goes on. ${messageOf(error)}`;
      if (problem !== reported) log(problem);
    }
  }

  return {
    refresh: () => mutex.runExclusive(apply),
    problem: () => problem,
    close() {
      closed = true;
      return mutex.runExclusive(apply);
    },
  };
}
