import { postMessages } from '../../agents/store/mailbox.ts';
import { workDirOf } from '../../domain/minion/ids.ts';
import type { Assignment } from '../../domain/minion/state.ts';
import type { Dependencies } from '../context/dependencies.ts';

export interface MessageActivities {
  /** Leaves the operator's messages where a run that is under way finds them. */
  passOn(minion: Assignment, run: string, messages: string[]): Promise<void>;
}

export function messageActivities({ paths, secrets }: Pick<Dependencies, 'paths' | 'secrets'>): MessageActivities {
  return {
    passOn: (minion, run, messages) =>
      postMessages({ dir: paths.minion(minion.repo, workDirOf(minion)), run }, messages, secrets()),
  };
}
