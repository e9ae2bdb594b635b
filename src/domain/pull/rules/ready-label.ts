import type { CiState } from '../ci-state.ts';
import { type Memory, withHead } from '../memory.ts';
import { act, type Decision, type Situation } from '../steps.ts';
import { decideGate } from './gate.ts';

// A change of label can start a workflow, whose check then fails the gate and would change the label again.

/** After this many losses of the label to a check on an unchanged head, Gru goes on without the label. */
const MAX_LOSSES = 2;

/** Makes `gru:ready-to-merge` match the gate. Undefined if it does already. `obstacle` is what fails the gate. */
export function decideReadyLabel(
  obstacle: Decision | undefined,
  ci: CiState,
  situation: Situation,
): Decision | undefined {
  const { pull, memory } = situation;
  const isLabelled = pull.labels.includes('readyToMerge');
  const needsReview = pull.labels.includes('needsHumanReview');
  if (!isLabelled) {
    if (obstacle || needsReview || (memory.labelLosses ?? 0) >= MAX_LOSSES) return undefined;
    return act({ do: 'label', change: { add: ['readyToMerge'], remove: [] } }, undefined, 'Passed the merge gate');
  }
  if (!needsReview && (!obstacle || isBrief(obstacle, ci, situation))) return undefined;
  const reason = obstacle?.reason ?? 'It needs human review';
  return act({ do: 'label', change: { add: [], remove: ['readyToMerge'] } }, obstacle?.phase, reason);
}

/** Notes that the head has passed the gate, or that a check has made it fail the gate since. */
export function noteGate(obstacle: Decision | undefined, ci: CiState, situation: Situation): Memory {
  const { memory, head } = situation;
  if (!obstacle) return withHead(memory, { passedGate: true });
  if (!head.passedGate || isBrief(obstacle, ci, situation)) return memory;
  const isByCheck = (ci.is !== 'green' && ci.is !== 'no-ci') || obstacle.phase === 'merge';
  return withHead({ ...memory, labelLosses: (memory.labelLosses ?? 0) + Number(isByCheck) }, { passedGate: false });
}

/**
 * Whether the pull request keeps its label and its place in the landing queue during this wait: for GitHub to work out
 * a moved base, or for a check to run once more.
 */
export function isBrief({ step, phase }: Decision, ci: CiState, situation: Situation): boolean {
  if (step.do !== 'wait') return false;
  if (phase === 'merge') return true;
  if (!situation.head.passedGate || !['running', 'early', 'green', 'no-ci'].includes(ci.is)) return false;
  const otherwise = decideGate({ is: 'green' }, { ...situation, pull: { ...situation.pull, checks: [] } });
  return !otherwise || (otherwise.phase === 'merge' && otherwise.step.do === 'wait');
}
