import { look } from './look.ts';
import { announceBlock, unpark } from './parking.ts';
import type { Minion } from './runtime.ts';
import { perform } from './steps.ts';

/** One turn of the level-triggered loop: look at GitHub, decide, and take that one step. A signal only says to look. */
export async function takeTurn(self: Minion): Promise<void> {
  const { state } = self;
  if (state.resumed && !state.memory.orphaned) {
    self.show('running', undefined, 'Resumed');
    await unpark(self, true);
  }
  state.resumed = false;
  if (state.unannounced) await announceBlock(self);

  const decision = await look(self);
  if (!decision) return;
  const { step, phase, reason } = decision;
  if (step.do === 'wait') {
    self.show(step.state, phase, reason);
    await self.wait(() => self.changed, step.until);
    return;
  }
  if (step.do !== 'proceed' && step.do !== 'block') self.show('running', phase, reason);
  await perform(self, decision);
}
