import { AsyncLocalStorage } from 'node:async_hooks';
import { ApplicationFailure, type Context } from '@temporalio/activity';
import type { ActivityInterceptorsFactory } from '@temporalio/worker';
import { z } from 'zod';
import { codeOf, GruError, messageOf, stackOf } from '../../domain/core/errors.ts';
import { oneLine } from '../../domain/text/format.ts';

export interface ActivityInterceptor {
  /** Sends heartbeats for every activity, and converts every error into a failure that a workflow can handle. */
  interceptor: ActivityInterceptorsFactory;
  /** Throws if the attempt that calls it has been cancelled, or may have been replaced by another. */
  throwIfCancelled(): void;
  /** Makes each later heartbeat of the calling attempt carry the result of `details`. */
  setHeartbeatDetails(details: () => unknown): void;
}

interface Attempt {
  isOver(): boolean;
  details?: () => unknown;
}

const withId = z.object({ id: z.string(), workflowId: z.string() });
/** Finds the Minion's ID in an activity argument that is a Minion or contains one. */
const minionIdSchema = z
  .union([withId, z.object({ minion: withId }).transform(({ minion }) => minion)])
  .transform(({ id }) => id);

/** After this many attempts, an unexpected error is no longer retried, and a person is asked. */
const MAX_UNEXPECTED_ATTEMPTS = 3;

/** Wraps every activity with heartbeats, cancellation checks and error conversion. */
export function createActivityInterceptor(redact: (text: string) => string): ActivityInterceptor {
  const current = new AsyncLocalStorage<Attempt>();
  const running = new Map<string, Promise<unknown>>();

  async function supervise(context: Context, work: () => Promise<unknown>): Promise<unknown> {
    const { workflowExecution, activityId, heartbeatTimeoutMs = 10_000 } = context.info;
    const key = `${workflowExecution?.runId} ${activityId}`;
    let lastHeartbeatAt = Date.now();
    // If the Lab was frozen or asleep past the heartbeat timeout, Temporal has already replaced this attempt.
    const isStale = (): boolean => Date.now() - lastHeartbeatAt > heartbeatTimeoutMs;
    const self: Attempt = { isOver: () => context.cancellationSignal.aborted || isStale() };
    const timer = setInterval(() => {
      if (!isStale()) lastHeartbeatAt = Date.now();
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
            minion = input.args.map((argument) => minionIdSchema.safeParse(argument).data).find(Boolean);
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

/**
 * Temporal retries only transient (`passing`) errors. The others reach the workflow, which shows them in its status.
 */
function toFailure(error: unknown, attempt: number, redact: (text: string) => string): ApplicationFailure {
  const { kind, message, notBefore, unread } = error instanceof GruError ? error : toGruError(error, attempt);
  const failure = ApplicationFailure.create({
    type: kind,
    message: oneLine(redact(message), 600),
    nonRetryable: kind !== 'passing',
    details: [notBefore ?? unread ?? []].flat(),
  });
  failure.stack = '';
  return failure;
}

function toGruError(error: unknown, attempt: number): GruError {
  if (codeOf(error) === 'ENOSPC')
    return new GruError('refused', "The disk of the Minion's Lab is full. Make room on it.");
  const message = `Gru met an error that it did not expect (${oneLine(messageOf(error), 300)}). The Lab's log has the details.`;
  return new GruError(attempt < MAX_UNEXPECTED_ATTEMPTS ? 'passing' : 'refused', message);
}
