import type { CiState } from '../ci-state.ts';
import type { Feedback } from '../conversation.ts';
import type { Memory } from '../memory.ts';
import { act, type Decision, type Situation } from '../steps.ts';

/** `gru:blocked` can start a workflow too. A block that keeps ending by itself and coming back needs a person. */
const MAX_SELF_LIFTS = 3;

/** The step for a Minion that is blocked: it waits, or goes on after a person's reply or once the cause is gone. */
export function decideBlock(
  { block, selfLifts = 0 }: Memory,
  feedback: Feedback[],
  now: number,
  open?: { ci: CiState; situation: Situation },
): Decision | undefined {
  if (!block) return undefined;
  const reply = feedback.find(({ id, fromPerson }) => fromPerson && !block.known.includes(id));
  if (reply) return act({ do: 'unpark', byPerson: true }, undefined, `${reply.included?.by ?? reply.author} replied`);
  const until = selfLifts < MAX_SELF_LIFTS ? block.until : undefined;
  if (now >= (block.liftsAt ?? Infinity) || (open && isLifted(until, open.ci, open.situation))) {
    return act({ do: 'unpark', byPerson: false }, undefined, 'What blocked it is gone');
  }
  const checksOf = open && until?.startsWith('ci-') ? [open.situation.pull.head] : undefined;
  // GitHub does not change when the grace period ends, so set a timer for it.
  const wakeAt = (checksOf && open && 'until' in open.ci ? open.ci.until : undefined) ?? block.liftsAt;
  return act({ do: 'wait', state: 'blocked', checksOf, until: wakeAt }, undefined, block.reason);
}

/** Once a block can no longer end by itself, its comment must not say that it will. */
export function withHonestNeeds(decision: Decision, { selfLifts = 0 }: Memory): Decision {
  const { step } = decision;
  if (step.do !== 'block' || !step.block.until || selfLifts < MAX_SELF_LIFTS) return decision;
  const needs =
    'Its blocks keep ending and coming back, which a workflow that runs on labels can cause. Fix the cause, then resume the Minion.';
  return { ...decision, step: { ...step, block: { ...step.block, needs, until: undefined } } };
}

function isLifted(until: NonNullable<Memory['block']>['until'], ci: CiState, { pull }: Situation): boolean {
  switch (until) {
    case 'ci-green':
      return ci.is === 'green' || ci.is === 'awaits-person';
    case 'ci-ends':
      return ci.is === 'green' || ci.is === 'awaits-person' || ci.is === 'red';
    case 'no-conflict':
      return pull.mergeable === 'yes' && pull.mergeState !== 'behind' && pull.mergeState !== 'unknown';
    case 'rules-met':
      return pull.mergeState === 'ok' || pull.mergeState === 'behind';
    case undefined:
      return false;
  }
}
