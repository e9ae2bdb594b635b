import type { Summary } from '../minion/summary.ts';
import { type Label, type LabelChange, moveToStage } from './labels.ts';

/** Each of these says that a Minion is there. */
export const SIGNS_OF_LIFE: Label[] = ['inProgress', 'blocked', 'planReady', 'readyToMerge', 'needsHumanReview'];

/** What puts the labels of a live Minion's issue right. Undefined if they are, or if it may be about to change them itself. */
export function repairFor(
  minion: Pick<Summary, 'state' | 'phase' | 'task' | 'openedAt' | 'pr'>,
  present: Label[],
): LabelChange | undefined {
  const { state, phase, task, openedAt, pr } = minion;
  if (state === 'running' || state === 'paused' || phase === 'queued' || phase === 'claim' || task !== 'do')
    return undefined;
  const isPastBuilding =
    openedAt !== undefined || (pr !== null && !['implement', 'self-review', 'open-pr'].includes(phase));
  const { add, remove } = moveToStage(
    state === 'blocked' || state === 'orphaned' ? 'blocked' : isPastBuilding ? 'done' : 'inProgress',
  );
  // The label that queues an issue is a person's word, and in some schemes their go-ahead.
  const change = {
    add: add.filter((label) => !present.includes(label)),
    remove: remove.filter((label) => label !== 'todo' && present.includes(label)),
  };
  return change.add.length + change.remove.length > 0 ? change : undefined;
}
