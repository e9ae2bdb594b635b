import type { ActivityOptions } from '@temporalio/workflow';
import type { AgentQueueActivities, LabActivities, Probe } from '../../activities/index.ts';
import { taskOf } from '../../domain/minion/subject.ts';
import { agentActivities, labActivities, onSharedQueue } from '../runtime/activities.ts';
import { faultOf } from '../runtime/faults.ts';
import { isHistoryLong } from '../runtime/history.ts';
import { Interrupted } from './exits.ts';
import type { Minion } from './runtime.ts';

/** Repeat the request after this long, in case the scheduler was terminated and has lost it. */
const REPEAT_REQUEST_AFTER = 30 * 60_000;
const QUEUED_AFTER = 3000;

/** Waits for the scheduler to give the Minion a Lab with a free slot. */
export async function admit(self: Minion): Promise<void> {
  const { state } = self;
  while (!state.lab) {
    state.holdsPermit = true;
    const request = { workflowId: self.assignment.workflowId, preferredLab: state.preferredLab };
    await self.call(() => onSharedQueue('Ask for a slot').requestPermit(request));
    // A pause gives up the Minion's place in the queue.
    const isOver = (): boolean => state.lab !== undefined || !state.holdsPermit;
    await self.wait(isOver, Date.now() + QUEUED_AFTER);
    if (!isOver()) await self.registerWithWatcher();
    await self.wait(isOver, Date.now() + REPEAT_REQUEST_AFTER);
  }
}

/** Runs a step on the Lab that holds the worktree. */
export function onLabQueue<T>(self: Minion, summary: string, step: (lab: LabActivities) => Promise<T>): Promise<T> {
  return runOnLab(
    self,
    (lab, label, options) => labActivities(lab, label, options),
    summary,
    step,
    'Waiting for the Lab',
  );
}

/** Runs a step in one of that Lab's agent slots. Work on an open pull request has priority over new work. */
export function onAgentQueue<T>(
  self: Minion,
  summary: string,
  step: (slot: AgentQueueActivities) => Promise<T>,
): Promise<T> {
  const priority = { priorityKey: self.state.stage === 'pull-request' ? 2 : 3 };
  const queue = (lab: string, label: string, options?: ActivityOptions): AgentQueueActivities =>
    agentActivities(lab, label, { priority, ...options });
  return runOnLab(self, queue, summary, step, 'Waiting for a free slot on the Lab');
}

/** Runs a step on a queue of the Minion's Lab. If no worker takes it, waits for the Lab or moves to another. */
async function runOnLab<A extends Probe, T>(
  self: Minion,
  queue: (lab: string, summary: string, options?: ActivityOptions) => A,
  summary: string,
  step: (activities: A) => Promise<T>,
  waiting: string,
): Promise<T> {
  const currentLab = self.state.lab ?? '';
  for (;;) {
    const served = await unlessUnserved(self.call(() => step(queue(currentLab, summary))));
    if (served) return served.result;
    await self.withStatus('waiting', `${waiting} ${currentLab}`, async () => {
      for (;;) {
        const { lab, patience } = await self.call(() =>
          onSharedQueue('Ask whether the Lab is gone').findLab(currentLab),
        );
        // A task cannot move, since its files exist only on that Lab's disk.
        if (lab !== currentLab && !taskOf(self.assignment)) await moveTo(self, lab);
        const ping = self.call(() =>
          queue(currentLab, 'Wait for the Lab', { scheduleToStartTimeout: patience }).ping(),
        );
        if (await unlessUnserved(ping)) return;
        if (!self.ending && isHistoryLong()) throw new Interrupted();
      }
    });
  }
}

/** The new Lab has only the pushed commits, so the stage starts again from the branch. */
async function moveTo(self: Minion, lab: string): Promise<never> {
  const { state } = self;
  self.setStatus('running', undefined, `The Lab ${state.lab} is gone; moving to ${lab}`);
  await self.setPermit(false);
  state.lab = lab;
  state.runs += 1;
  if (state.stage === 'self-review') state.stage = 'implement';
  throw new Interrupted();
}

async function unlessUnserved<T>(call: Promise<T>): Promise<{ result: T } | undefined> {
  try {
    return { result: await call };
  } catch (error) {
    if (faultOf(error)?.kind === 'unserved') return undefined;
    throw error;
  }
}
