import { postMessages } from '../../agents/store/mailbox.ts';
import { workDirOf } from '../../domain/minion/ids.ts';
import type { Assignment } from '../../domain/minion/state.ts';
import type { Dependencies } from '../context/dependencies.ts';

export interface MessageActivities {
  /** Writes the messages to the run's mailbox. */
  passOn(minion: Assignment, run: string, messages: string[]): Promise<void>;
}

/** Forwards the operator's messages to an agent that is already running. */
export function messageActivities({ paths, secrets }: Pick<Dependencies, 'paths' | 'secrets'>): MessageActivities {
  return {
    passOn: (minion, run, messages) =>
      postMessages({ dir: paths.minion(minion.repo, workDirOf(minion)), run }, messages, secrets()),
  };
}
