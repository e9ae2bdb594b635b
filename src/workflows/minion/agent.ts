import { ActivityCancellationType, CancellationScope, condition, isCancellation, sleep } from '@temporalio/workflow';
import { afterRun } from '../../domain/agent/delivered.ts';
import {
  type DeliveredInput,
  type Job,
  type Reported,
  type RunResult,
  receivesMessages,
} from '../../domain/agent/jobs.ts';
import type { AgentTask } from '../../domain/agent/reports.ts';
import { questionBlock, type Recovery } from '../../domain/agent/runs.ts';
import { addUsage, type Usage } from '../../domain/budget/usage.ts';
import { digest } from '../../domain/core/digest.ts';
import { taskOf } from '../../domain/minion/subject.ts';
import { growth } from '../../domain/views/metric-events.ts';
import { onSharedQueue } from '../runtime/activities.ts';
import { Blocked, Ended, Interrupted } from './exits.ts';
import { withMessageForwarding } from './message-forwarder.ts';
import { onAgentQueue } from './placement.ts';
import type { Minion } from './runtime.ts';

type GaveUp = Extract<Recovery, { next: 'give-up' }>;
type Finished<J extends Job> = Reported<J['task']> & { heard: DeliveredInput };
type WorkJob = Exclude<Job, { task: 'review' | 'review-plan' | 'judge' }>;

/** A run that ends within this time does not need a check that its issue is still open. */
const WATCH_ISSUE_AFTER = '3s';
/** GitHub's REST and GraphQL APIs can briefly disagree on whether an issue is closed. */
const CONSISTENCY_DELAY = 1000;

/** Runs an agent until it reports or has no retries left. Call `markRunDone` after acting on the report. */
export async function runAgent<J extends Job>(self: Minion, job: J): Promise<Finished<J> | GaveUp> {
  const { state } = self;
  for (;;) {
    const run = `${state.runs + 1}-${job.task}-${digest(job).slice(0, 6)}`;
    const result = await whileOpen(self, () =>
      onAgentQueue(self, `Agent: ${job.task}`, (slot) => {
        const { failures, ciRuns = 0, insists } = state;
        const request = { minion: self.assignment, job, run, failures, spent: spentBefore(self, run), ciRuns, insists };
        if (!receivesMessages(job.task)) return slot.runAgent({ ...request, messages: [] });
        return withMessageForwarding(self, run, () => slot.runAgent({ ...request, messages: state.inbox }));
      }),
    );
    if (result.next === 'moot') {
      await self.wait(() => false, Date.now() + CONSISTENCY_DELAY);
      throw new Interrupted();
    }
    recordRun(self, run, job, result);
    if (result.next === 'reported' && result.conventions) self.assignment.conventions = result.conventions;
    state.insists = result.next === 'block';
    if (result.next === 'block') throw new Blocked(result.block);
    if (result.next === 'reported' || result.next === 'give-up') {
      state.failures = 0;
      return result as Finished<J> | GaveUp;
    }
    if (result.next === 'retry') {
      state.failures += 1;
      markRunDone(self);
    }
    state.resumed = false;
    await whileOpen(self, () =>
      self.withStatus('waiting', result.reason, () => self.wait(() => state.resumed === true, result.until)),
    );
    // The retry limit applies only to unattended work, so a resume resets it.
    if (state.resumed) state.failures = 0;
    state.insists = state.resumed;
  }
}

/**
 * Runs an agent whose report the Minion needs. Without a report the Minion fails, except that it blocks after a timeout
 * or once it has a pull request.
 */
export async function runRequiredAgent<J extends WorkJob>(self: Minion, job: J): Promise<Finished<J>> {
  const result = await runAgent(self, job);
  if (result.next === 'reported') return result;
  markRunDone(self);
  const { reason, quote, timedOut } = result;
  if (!timedOut && self.state.stage !== 'pull-request') throw new Ended({ state: 'failed', reason, quote });
  throw new Blocked({
    reason,
    quote,
    needs: `\`gru logs ${self.assignment.id}\` shows what it did. Say how to go on.`,
  });
}

/** Advances the run counter. Until then, repeating the step returns the same run's report and starts no agent. */
export function markRunDone(self: Minion): void {
  self.state.runs += 1;
}

/** Blocks on the agent's question, unless a new operator message is already waiting. */
export function blockIfAsked(self: Minion, { report }: Reported<WorkJob['task']>): void {
  if (report.outcome === 'blocked' && self.state.inbox.length === 0) throw new Blocked(questionBlock(report));
}

function spentBefore({ state }: Minion, run: string): Usage {
  return state.lastRun?.name === run ? state.lastRun.before : state.usage;
}

/** Adds the run's usage to the total, and notes which messages and comments the agent was given. */
function recordRun(self: Minion, run: string, job: Job, result: RunResult<AgentTask>): void {
  const { state } = self;
  const { usage, heard } = result;
  const before = spentBefore(self, run);
  const total = addUsage(before, usage);
  self.count({ kind: 'spent', usage: growth(state.usage, total) }, digest(total));
  state.usage = total;
  state.lastRun = { name: run, before };
  state.inbox = state.inbox.filter((message) => !heard.messages.includes(digest(message)));
  state.memory = afterRun(state.memory, job, result, Date.now());
}

/** Runs `run`, and interrupts it if the issue or pull request is closed in the meantime. */
async function whileOpen<T>(self: Minion, run: () => Promise<T>): Promise<T> {
  if (taskOf(self.assignment)) return run();
  const activities = onSharedQueue('Check that the issue is still open', {
    cancellationType: ActivityCancellationType.TRY_CANCEL,
  });
  const watchIssue = async (): Promise<void> => {
    await sleep(WATCH_ISSUE_AFTER, { summary: 'Then watch the issue while the agent works' });
    for (;;) {
      await condition(() => !self.state.paused);
      self.changed = false;
      const open = await activities.glance(self.assignment, Date.now()).catch((error: unknown) => {
        if (isCancellation(error)) throw error;
      });
      if (open === false) return self.interrupt();
      await (open ? condition(() => self.changed) : sleep('5m'));
    }
  };
  const scope = new CancellationScope();
  scope.run(watchIssue).catch(() => {});
  try {
    return await run();
  } finally {
    scope.cancel();
  }
}
