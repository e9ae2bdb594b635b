import { ApplicationFailure, TimeoutFailure } from '@temporalio/workflow';

/** The failures that an activity returns to its workflow. Temporal retries all others. */
export type Fault =
  | { kind: 'limited'; message: string; until: number }
  | { kind: 'refused' | 'taken'; message: string; unread?: string | undefined }
  /** No worker took the activity from its queue in time. */
  | { kind: 'unserved' };

export function faultOf(error: unknown): Fault | undefined {
  if (error instanceof TimeoutFailure && error.timeoutType === 'SCHEDULE_TO_START') return { kind: 'unserved' };
  if (error instanceof ApplicationFailure) {
    const message = error.message.replace(/\.$/, '');
    const [detail] = error.details ?? [];
    if (error.type === 'limited' && typeof detail === 'number') return { kind: 'limited', message, until: detail };
    const unread = typeof detail === 'string' ? detail : undefined;
    return { kind: error.type === 'taken' ? 'taken' : 'refused', message, unread };
  }
  return error instanceof Error && error.cause ? faultOf(error.cause) : undefined;
}
