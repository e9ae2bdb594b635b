import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../domain/core/errors.ts';
import { isAlive } from '../../os/process.ts';
import type { ServerContext } from './context.ts';
import { startOrAdopt } from './embedded.ts';
import type { Server } from './running.ts';

export interface Supervisor {
  /** Stops watching, and leaves the server as it is. */
  stop(): Promise<void>;
}

const WATCH_MS = 500;
const LONGEST_BACKOFF_MS = 10_000;

/**
 * Restarts the server on its port whenever it dies. It polls, since an adopted server is not this process's child.
 * `onProblem` is called with the reason when a restart fails, and with undefined when one succeeds.
 */
export function superviseServer(
  context: ServerContext,
  first: Server,
  onProblem: (problem?: string) => void,
): Supervisor {
  const stopped = new AbortController();
  const pause = (ms: number): Promise<boolean> => sleep(ms, true, { signal: stopped.signal }).catch(() => false);

  const watch = async (): Promise<void> => {
    let server = first;
    let failures = 0;
    while (await pause(Math.min(WATCH_MS * 2 ** failures, LONGEST_BACKOFF_MS))) {
      try {
        if (await isAlive(server.owner)) continue;
        server = await startOrAdopt(context, first.note.port);
        failures = 0;
        onProblem();
        context.notify('The embedded Temporal server had stopped, and is running again.');
      } catch (error) {
        failures++;
        onProblem(messageOf(error));
      }
    }
  };

  const watching = watch();
  return {
    stop() {
      stopped.abort();
      return watching;
    },
  };
}
