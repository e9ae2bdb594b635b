import type { DecisionInput } from '../../activities/pull/decision.ts';
import { approveText } from '../../domain/minion/state.ts';
import type { Decision } from '../../domain/pull/steps.ts';
import { onSharedQueue } from '../runtime/activities.ts';
import { Blocked } from './exits.ts';
import type { Minion } from './runtime.ts';

/** How often to retry while GitHub refuses even reads, for example after a token is revoked. */
const RETRY_REFUSED = 5 * 60_000;

export function decisionInputOf({ state }: Minion): DecisionInput {
  const { assignment: minion, memory, stage, inbox } = state;
  return {
    ...{ minion, memory, building: stage !== 'pull-request', hasMessage: inbox.length > 0, now: Date.now() },
    wishes: {
      planning: stage === 'plan',
      clearedPlan: state.cleared,
      wantsUpdate: state.wantsUpdate,
      turn: state.turn,
    },
    hasPushed: state.pushed !== undefined,
  };
}

/** Runs the `look` activity and stores its result. If GitHub refuses, waits and returns undefined for a retry. */
export async function decideNextStep(self: Minion): Promise<Decision | undefined> {
  const { state } = self;
  try {
    const { memory, base, rewritten, ciResult, ...decision } = await self.call(() => {
      self.changed = state.resumed === true;
      return onSharedQueue('Look at GitHub and decide').look(decisionInputOf(self));
    });
    state.memory = memory;
    state.assignment.base = base;
    if (rewritten) approveText(state, rewritten);
    const ciRun = ciResult && `${memory.head?.sha} ${memory.head?.reruns?.count ?? 0} ${ciResult}`;
    if (ciRun && ciRun !== state.countedCi) {
      self.count({ kind: 'ci', result: ciResult }, ciRun);
      state.countedCi = ciRun;
    }
    return decision;
  } catch (error) {
    if (!(error instanceof Blocked)) throw error;
    self.setStatus('blocked', undefined, error.block.reason);
    await self.wait(() => self.changed, Date.now() + RETRY_REFUSED);
    return undefined;
  }
}
