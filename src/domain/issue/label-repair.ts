import type { Summary } from '../minion/summary.ts';
import { type Label, type LabelChange, moveToStage } from './labels.ts';

/** The labels that imply a live Minion. */
export const LIVE_MINION_LABELS: Label[] = ['inProgress', 'blocked', 'planReady', 'readyToMerge', 'needsHumanReview'];

/**
 * The change that corrects the labels on a live Minion's issue. Undefined if they are correct, or if the Minion may be
 * about to change them.
 */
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
  // Never remove the label that queues an issue: a person added it, and some label schemes use it as their approval.
  const change = {
    add: add.filter((label) => !present.includes(label)),
    remove: remove.filter((label) => label !== 'todo' && present.includes(label)),
  };
  return change.add.length + change.remove.length > 0 ? change : undefined;
}
