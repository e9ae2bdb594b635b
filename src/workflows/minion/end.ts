import { SCHEDULER_ID, watcherWorkflowId } from '../../domain/minion/ids.ts';
import { secondsSince } from '../../domain/views/metric-events.ts';
import { onSharedQueue } from '../runtime/activities.ts';
import { signal } from '../runtime/signals.ts';
import { Blocked, type Ending, Interrupted } from './exits.ts';
import { unlessRefused, withPull } from './parking.ts';
import { onLabQueue } from './placement.ts';
import type { Minion } from './runtime.ts';

/** Ends a Minion for any reason: releases what it holds, and posts the outcome on the issue. */
export async function end(self: Minion, ending: Ending): Promise<void> {
  const { repo, workflowId } = self.assignment;
  self.ending = true;
  await Promise.all([
    // Release even if `holdsPermit` is false, since the scheduler may have admitted the Minion just as it paused.
    signal(SCHEDULER_ID, 'releasePermit', workflowId),
    signal(watcherWorkflowId(repo), 'unsubscribe', workflowId),
    self.leaveLandingQueue(ending.state === 'done'),
    ending.state === 'done'
      ? cleanUpAfterMerge(self, ending.head)
      : ending.state === 'split'
        ? cleanUpAfterSplit(self)
        : release(self, ending),
  ]);
  if (ending.state === 'done') self.setStatus('done', 'merged', `Merged #${self.assignment.pr}`);
  else if (ending.state === 'split') self.setStatus('done', 'split', ending.reason);
  else self.setStatus(ending.state, ending.state === 'abandoned' && ending.taken ? 'taken' : undefined, ending.reason);
}

async function cleanUpAfterMerge(self: Minion, head: string): Promise<void> {
  const { runs, usage, memory, stage } = self.state;
  const offPath = Boolean(memory.block || memory.orphaned) || stage !== 'pull-request';
  self.count({ kind: 'merged', took: secondsSince(self.assignment.startedAt, Date.now()) });
  self.setStatus('running', 'tidy', 'Merged; tidying up');
  await Promise.all([
    unlessRefused(
      self.call(() =>
        onSharedQueue('Close the issue').announceDone(
          withPull(self),
          runs,
          usage,
          offPath,
          memory.head?.sha === head && memory.head.mergeAsked === true,
        ),
      ),
    ),
    unlessGone(onLabQueue(self, 'Archive and remove the worktree', (lab) => lab.tidyUp(self.assignment, head))),
  ]);
}

async function cleanUpAfterSplit(self: Minion): Promise<void> {
  await unlessGone(onLabQueue(self, 'Remove the worktree', (lab) => lab.leaveTask(self.assignment, false)));
}

async function release(self: Minion, ending: Exclude<Ending, { state: 'done' | 'split' }>): Promise<void> {
  if (ending.state === 'abandoned' && ending.unclaimed) return;
  self.setStatus('running', undefined, 'Keeping its work and letting go');
  await self.leaveMergeQueue();
  // Do not push unfinished work to a pull request that people may merge, or recreate a branch that they deleted.
  const unpushed =
    self.state.stage === 'pull-request'
      ? undefined
      : await unlessGone(onLabQueue(self, 'Push what there is', (lab) => lab.salvage(self.assignment)));
  const notice = { ...ending, unpushed, usage: self.state.usage };
  await unlessRefused(self.call(() => onSharedQueue('Release the issue').announceFarewell(self.assignment, notice)));
}

/** Returns undefined if the Lab refuses the call or is gone, so that this cannot keep a Minion from ending. */
export async function unlessGone<T>(call: Promise<T>): Promise<T | undefined> {
  try {
    return await call;
  } catch (error) {
    if (error instanceof Blocked || error instanceof Interrupted) return undefined;
    throw error;
  }
}
