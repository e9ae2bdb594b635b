import { defineSignal, getExternalWorkflowHandle, isCancellation, setHandler } from '@temporalio/workflow';
import type { MinionSignals, SchedulerSignals, WatcherSignals } from './messages.ts';

type Signals = MinionSignals & WatcherSignals & SchedulerSignals;

export type Handlers<S> = { [Name in keyof S]: (...args: S[Name] extends unknown[] ? S[Name] : never) => void };

/** Registers a handler for each signal. `after` is called after every handler. */
export function handleSignals<S>(handlers: Handlers<S>, after?: () => void): void {
  for (const [name, handler] of Object.entries<(...args: unknown[]) => void>(handlers as Record<string, () => void>)) {
    setHandler(defineSignal<unknown[]>(name), (...args) => {
      handler(...args);
      after?.();
    });
  }
}

/** Sends a signal to another workflow. Returns false if that workflow is not running. */
export async function signal<Name extends keyof Signals>(
  workflowId: string,
  name: Name,
  ...args: Signals[Name]
): Promise<boolean> {
  try {
    await getExternalWorkflowHandle(workflowId).signal(name as string, ...args);
    return true;
  } catch (error) {
    if (isCancellation(error)) throw error;
    return false;
  }
}
