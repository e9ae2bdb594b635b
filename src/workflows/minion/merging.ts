import { executeChild } from '@temporalio/workflow';
import { mergeWorkflowId } from '../../domain/minion/ids.ts';
import { afterRefusal, withHead } from '../../domain/pull/memory.ts';
import type { MergeResult, StepOf } from '../../domain/pull/steps.ts';
import type { merge } from '../merge.ts';
import { Ended } from './exits.ts';
import { decisionInputOf } from './next-step.ts';
import type { Minion } from './runtime.ts';

const MAX_RETRY_DELAY = 15_000;
/** After this many attempts the Minion returns to its main loop, where it can continue as new. */
const MAX_TRIES = 20;

/** Merges the head, waiting while another Minion merges into the same base. */
export async function mergeWhenBaseIsFree(self: Minion, { head }: StepOf<'merge'>): Promise<void> {
  const { state } = self;
  for (let tries = 1; tries <= MAX_TRIES; tries++) {
    // Set `mergeAsked` first, since the merge may succeed and its reply be lost. Keep it set if the pull request turns
    // out to be merged already, since an earlier attempt may have done that.
    state.memory = withHead(state.memory, { mergeAsked: true });
    const result = await self.call(() => tryMerge(self, head));
    if (result?.kind === 'merged') throw new Ended({ state: 'done', head });
    if (result?.kind === 'queued') state.memory = withHead(state.memory, { enqueuedAt: Date.now() });
    if (result?.kind === 'refused') state.memory = afterRefusal(state.memory, result.reason, Date.now());
    if (result) return;
    self.setStatus('waiting', 'merge', `Waiting for another merge into ${self.assignment.base}`);
    // Add jitter, so that the waiting Minions do not all retry at once.
    await self.wait(() => false, Date.now() + Math.ceil(Math.random() * Math.min(1000 * tries, MAX_RETRY_DELAY)));
  }
}

/** Returns undefined if another Minion is merging into the same base. */
async function tryMerge(self: Minion, head: string): Promise<MergeResult | undefined> {
  const { id, repo, repoId, base, pr } = self.assignment;
  try {
    return await executeChild<typeof merge>('merge', {
      workflowId: mergeWorkflowId(repo, repoId, base),
      args: [decisionInputOf(self), head],
      staticSummary: `${id} merges #${pr}`,
    });
  } catch (error) {
    if (error instanceof Error && error.name === 'WorkflowExecutionAlreadyStartedError') return undefined;
    throw error;
  }
}
