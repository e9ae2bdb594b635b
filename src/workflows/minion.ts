import { CancellationScope, makeContinueAsNewFunc } from '@temporalio/workflow';
import type { MinionState, Stage } from '../domain/minion/state.ts';
import { MEMO_KEY, type Summary, summarize } from '../domain/minion/summary.ts';
import { end } from './minion/end.ts';
import { Blocked, Ended, type Ending, Interrupted } from './minion/exits.ts';
import { runLoopOnce } from './minion/loop.ts';
import { park } from './minion/parking.ts';
import { Minion } from './minion/runtime.ts';
import { claim, implement, openPullRequest, selfReview } from './minion/stages.ts';
import { isHistoryLong } from './runtime/history.ts';

/** Each stage advances `state.stage` when it is complete, and is safe to run again from its start. */
const STAGES: Record<Stage, (minion: Minion) => Promise<void>> = {
  claim,
  plan: runLoopOnce,
  implement,
  'self-review': selfReview,
  'open-pr': openPullRequest,
  'pull-request': runLoopOnce,
};

/**
 * The workflow of one issue: claim → (plan) → implement → self-review → open the pull request → decide and perform
 * steps in a loop → merge → clean up.
 */
export async function minion(state: MinionState): Promise<Summary> {
  const self = new Minion(state);
  // Cancelling the workflow abandons the Minion, which still has to stop its agent and release its labels.
  CancellationScope.current().cancelRequested.catch(() => self.abandon('Its workflow was cancelled'));
  return CancellationScope.nonCancellable(async () => {
    await end(self, await runStages(self));
    return summarize(state);
  });
}

async function runStages(self: Minion): Promise<Ending> {
  const { state } = self;
  for (;;) {
    if (isHistoryLong() && !self.abandonment) {
      // Pass the memo on, or it reverts to its value at the start of this run.
      await makeContinueAsNewFunc<typeof minion>({ memo: { [MEMO_KEY]: summarize(state) } })(state);
    }
    try {
      await (state.mustLook ? runLoopOnce : STAGES[state.stage])(self);
    } catch (exit) {
      if (exit instanceof Ended) return exit.ending;
      if (exit instanceof Blocked) park(self, exit.block);
      else if (exit instanceof Interrupted) state.mustLook = state.lab !== undefined;
      else throw exit;
    }
  }
}
