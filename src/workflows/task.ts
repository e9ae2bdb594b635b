import { CancellationScope, makeContinueAsNewFunc } from '@temporalio/workflow';
import type { Errand } from '../domain/errand.ts';
import type { MinionState } from '../domain/minion.ts';
import { SCHEDULER_ID } from '../domain/names.ts';
import { MEMO_KEY, type Summary, summarize } from '../domain/summary.ts';
import { paragraphs } from '../domain/text.ts';
import { isHistoryLong } from './history.ts';
import { unlessGone } from './minion/end.ts';
import { Blocked, Ended, Interrupted } from './minion/exits.ts';
import { atHome } from './minion/placement.ts';
import { Minion } from './minion/runtime.ts';
import { tell } from './signals.ts';
import { perform } from './task/errands.ts';

interface Outcome {
  state: 'done' | 'failed' | 'abandoned';
  reason: string;
}

/** One job for one agent: a review, a rebase, a prompt or a chore. It is steered as a Minion is, and holds nothing on GitHub. */
export async function task(state: MinionState & { assignment: { errand: Errand } }): Promise<Summary> {
  const self = new Minion(state);
  CancellationScope.current().cancelRequested.catch(() => self.abandon('Its workflow was cancelled'));
  return CancellationScope.nonCancellable(async () => {
    const outcome = await live(self, state.assignment.errand);
    self.ending = true;
    await tell(SCHEDULER_ID, 'releasePermit', state.assignment.workflowId);
    const midRebase = state.conflict !== undefined;
    const kept = await unlessGone(atHome(self, 'Tidy up', (lab) => lab.leaveTask(self.assignment, midRebase)));
    if (kept) state.result = paragraphs(state.result, `Its worktree is ${kept}`);
    self.show(outcome.state, undefined, outcome.reason);
    return summarize(state);
  });
}

async function live(self: Minion, errand: Errand): Promise<Outcome> {
  const { state } = self;
  for (;;) {
    if (isHistoryLong() && !self.abandonment)
      await makeContinueAsNewFunc({ memo: { [MEMO_KEY]: summarize(state) } })(state);
    try {
      if (state.memory.block) await awaitPerson(self, state.memory.block.reason);
      await self.setPermit(true);
      return { state: 'done', reason: await perform(self, errand) };
    } catch (exit) {
      if (exit instanceof Ended && exit.ending.state !== 'done' && exit.ending.state !== 'split') {
        if (exit.ending.state === 'failed') state.result = exit.ending.quote;
        return exit.ending;
      }
      if (exit instanceof Blocked) {
        const { id } = self.assignment;
        const next = `\`gru resume ${id}\` goes on, with --prompt for an answer; \`gru abandon ${id}\` ends it.`;
        state.memory.block = { ...exit.block, known: [] };
        state.result = paragraphs(exit.block.quote, next);
        state.parkings += 1;
        state.resumed = false;
      } else if (!(exit instanceof Interrupted)) throw exit;
    }
  }
}

async function awaitPerson(self: Minion, reason: string): Promise<void> {
  const { state } = self;
  await self.setPermit(false);
  self.show('blocked', undefined, reason);
  await self.wait(() => state.resumed === true);
  state.memory.block = undefined;
  state.result = undefined;
}
