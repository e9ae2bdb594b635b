import { CancellationScope, makeContinueAsNewFunc } from '@temporalio/workflow';
import { SCHEDULER_ID } from '../domain/minion/ids.ts';
import type { MinionState } from '../domain/minion/state.ts';
import { MEMO_KEY, type Summary, summarize } from '../domain/minion/summary.ts';
import type { TaskSpec } from '../domain/minion/task-spec.ts';
import { paragraphs } from '../domain/text/format.ts';
import { unlessGone } from './minion/end.ts';
import { Blocked, Ended, Interrupted } from './minion/exits.ts';
import { onLabQueue } from './minion/placement.ts';
import { Minion } from './minion/runtime.ts';
import { isHistoryLong } from './runtime/history.ts';
import { signal } from './runtime/signals.ts';
import { performTask } from './task/kinds.ts';

interface Outcome {
  state: 'done' | 'failed' | 'abandoned';
  reason: string;
}

/**
 * A one-off agent job: a review, rebase, prompt or chore. It takes a Minion's signals, but holds no claim on GitHub.
 */
export async function task(state: MinionState & { assignment: { errand: TaskSpec } }): Promise<Summary> {
  const self = new Minion(state);
  CancellationScope.current().cancelRequested.catch(() => self.abandon('Its workflow was cancelled'));
  return CancellationScope.nonCancellable(async () => {
    const outcome = await runToEnd(self, state.assignment.errand);
    self.ending = true;
    await signal(SCHEDULER_ID, 'releasePermit', state.assignment.workflowId);
    const midRebase = state.conflict !== undefined;
    const kept = await unlessGone(onLabQueue(self, 'Tidy up', (lab) => lab.leaveTask(self.assignment, midRebase)));
    if (kept) state.result = paragraphs(state.result, `Its worktree is ${kept}`);
    self.setStatus(outcome.state, undefined, outcome.reason);
    return summarize(state);
  });
}

async function runToEnd(self: Minion, spec: TaskSpec): Promise<Outcome> {
  const { state } = self;
  for (;;) {
    if (isHistoryLong() && !self.abandonment)
      await makeContinueAsNewFunc({ memo: { [MEMO_KEY]: summarize(state) } })(state);
    try {
      if (state.memory.block) await waitForResume(self, state.memory.block.reason);
      await self.setPermit(true);
      return { state: 'done', reason: await performTask(self, spec) };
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

async function waitForResume(self: Minion, reason: string): Promise<void> {
  const { state } = self;
  await self.setPermit(false);
  self.setStatus('blocked', undefined, reason);
  await self.wait(() => state.resumed === true);
  state.memory.block = undefined;
  state.result = undefined;
}
