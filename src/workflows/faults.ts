import { ApplicationFailure, TimeoutFailure } from '@temporalio/workflow';

/** The failures that an activity hands back to its workflow. All others are retried by Temporal. */
export type Fault =
  | { kind: 'limited'; message: string; until: number }
  | { kind: 'refused' | 'taken'; message: string }
  /** Nobody took the activity from its queue. */
  | { kind: 'unserved' };

export function faultOf(error: unknown): Fault | undefined {
  if (error instanceof TimeoutFailure && error.timeoutType === 'SCHEDULE_TO_START') return { kind: 'unserved' };
  if (error instanceof ApplicationFailure) {
    const message = error.message.replace(/\.$/, '');
    const [until] = error.details ?? [];
    return error.type === 'limited' && typeof until === 'number'
      ? { kind: 'limited', message, until }
      : { kind: error.type === 'taken' ? 'taken' : 'refused', message };
  }
  return error instanceof Error && error.cause ? faultOf(error.cause) : undefined;
}
