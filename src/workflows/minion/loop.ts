import { decideNextStep } from './next-step.ts';
import { announceBlock, unpark } from './parking.ts';
import type { Minion } from './runtime.ts';
import { performStep } from './steps.ts';

/** One pass of the level-triggered loop: read GitHub, decide, and perform one step. A signal only starts a pass. */
export async function runLoopOnce(self: Minion): Promise<void> {
  const { state } = self;
  if (state.resumed && !state.memory.orphaned) {
    self.setStatus('running', undefined, 'Resumed');
    await unpark(self, true);
  }
  state.resumed = false;
  if (state.unannounced) await announceBlock(self);

  const decision = await decideNextStep(self);
  if (!decision) return;
  const { step, phase, reason } = decision;
  if (step.do === 'wait') {
    self.setStatus(step.state, phase, reason);
    await self.wait(() => self.changed, step.until);
    return;
  }
  if (step.do !== 'proceed' && step.do !== 'block') self.setStatus('running', phase, reason);
  await performStep(self, decision);
}
