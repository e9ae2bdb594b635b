import { AsyncLocalStorage } from 'node:async_hooks';
import { ApplicationFailure, type Context } from '@temporalio/activity';
import type { ActivityInterceptorsFactory } from '@temporalio/worker';
import { z } from 'zod';
import { codeOf, GruError, messageOf, stackOf } from '../../domain/core/errors.ts';
import { oneLine } from '../../domain/text/format.ts';

export interface ActivityInterceptor {
  /** Gives every activity its heartbeat, and turns every error into one that a workflow can act on. */
  interceptor: ActivityInterceptorsFactory;
  /** Throws if the attempt that calls it has been cancelled, or may have been replaced by another. */
  throwIfCancelled(): void;
  /** Has every further heartbeat of the attempt that calls it carry what `details` then gives. */
  setHeartbeatDetails(details: () => unknown): void;
}

interface Attempt {
  isOver(): boolean;
  details?: () => unknown;
}

const withId = z.object({ id: z.string(), workflowId: z.string() });
/** An activity's argument that is its Minion, or has it. */
const namesMinion = z
  .union([withId, z.object({ minion: withId }).transform(({ minion }) => minion)])
  .transform(({ id }) => id);

/** How often an error that nobody expected is tried again before a person is asked. */
const MAX_SURPRISES = 3;

export function createActivityInterceptor(redact: (text: string) => string): ActivityInterceptor {
  const current = new AsyncLocalStorage<Attempt>();
  const running = new Map<string, Promise<unknown>>();

  async function supervise(context: Context, work: () => Promise<unknown>): Promise<unknown> {
    const { workflowExecution, activityId, heartbeatTimeoutMs = 10_000 } = context.info;
    const key = `${workflowExecution?.runId} ${activityId}`;
    let beatAt = Date.now();
    // A Lab that was frozen or asleep for longer than this has had its attempt given to another.
    const isStale = (): boolean => Date.now() - beatAt > heartbeatTimeoutMs;
    const self: Attempt = { isOver: () => context.cancellationSignal.aborted || isStale() };
    const timer = setInterval(() => {
      if (!isStale()) beatAt = Date.now();
      context.heartbeat(self.details?.());
    }, heartbeatTimeoutMs / 10);

    const earlier = running.get(key)?.catch(() => {});
    const attempt = Promise.resolve(earlier).then(() => current.run(self, work));
    running.set(key, attempt);
    try {
      return await attempt;
    } catch (error) {
      if (context.cancellationSignal.aborted) await context.cancelled;
      if (!(error instanceof GruError)) context.log.error('Unexpected error', { stack: redact(stackOf(error)) });
      throw toFailure(error, context.info.attempt, redact);
    } finally {
      clearInterval(timer);
      if (running.get(key) === attempt) running.delete(key);
    }
  }

  return {
    interceptor(context) {
      let minion: string | undefined;
      return {
        inbound: {
          execute(input, next) {
            minion = input.args.map((argument) => namesMinion.safeParse(argument).data).find(Boolean);
            return supervise(context, () => next(input));
          },
        },
        outbound: { getLogAttributes: (attributes, next) => next({ ...attributes, minion }) },
      };
    },
    throwIfCancelled() {
      if (current.getStore()?.isOver()) throw new GruError('passing', 'The step was interrupted.');
    },
    setHeartbeatDetails: (details) => void Object.assign(current.getStore() ?? {}, { details }),
  };
}

/** Only a passing fault is retried by Temporal. The others go back to the workflow, which says so in its status. */
function toFailure(error: unknown, attempt: number, redact: (text: string) => string): ApplicationFailure {
  const { kind, message, notBefore, unread } = error instanceof GruError ? error : explain(error, attempt);
  const failure = ApplicationFailure.create({
    type: kind,
    message: oneLine(redact(message), 600),
    nonRetryable: kind !== 'passing',
    details: [notBefore ?? unread ?? []].flat(),
  });
  failure.stack = '';
  return failure;
}

function explain(error: unknown, attempt: number): GruError {
  if (codeOf(error) === 'ENOSPC')
    return new GruError('refused', "The disk of the Minion's Lab is full. Make room on it.");
  const message = `Gru met an error that it did not expect (${oneLine(messageOf(error), 300)}). The Lab's log has the details.`;
  return new GruError(attempt < MAX_SURPRISES ? 'passing' : 'refused', message);
}
