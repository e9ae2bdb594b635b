import { noChangeBlock } from '../../domain/agent/runs.ts';
import { describeCleanRound, describeFixedRound, describeUnfinishedRound } from '../../domain/posts/self-review.ts';
import { afterOpening } from '../../domain/pull/memory.ts';
import { plural } from '../../domain/text/format.ts';
import { secondsSince } from '../../domain/views/metric-events.ts';
import { onSharedQueue } from '../runtime/activities.ts';
import { blockIfAsked, markRunDone, runAgent, runRequiredAgent } from './agent.ts';
import { publish } from './branch.ts';
import { Blocked, Ended, Interrupted } from './exits.ts';
import { stopWatching } from './parking.ts';
import { admit, onLabQueue } from './placement.ts';
import type { Minion } from './runtime.ts';

// The stages up to the pull request.

export async function claim(self: Minion): Promise<void> {
  const { state } = self;
  await admit(self);
  self.setStatus('running', 'claim', 'Claiming the issue');
  const claimed = await onLabQueue(self, 'Claim the issue', (lab) => lab.claim(self.assignment));
  if (claimed.kind !== 'claimed') {
    const { reason, begun, kind } = claimed;
    throw new Ended({ state: 'abandoned', reason, unclaimed: !begun, taken: kind === 'taken' });
  }
  state.assignment = { ...claimed.minion, options: { ...claimed.minion.options, ...self.assignment.options } };
  if (state.reviewRounds === undefined) self.count({ kind: 'claimed' });
  state.reviewRounds = claimed.reviewRounds;
  if (claimed.block) throw new Blocked(claimed.block);
  // A recovered Minion has lost its counter. Start from a high value, so that its new comments do not reuse old keys.
  if (state.assignment.cause === 'stray') state.parkings = Math.floor((Date.now() - state.assignment.startedAt) / 1000);
  if (claimed.inheritance) {
    state.memory = { ...state.memory, ...claimed.inheritance };
    state.stage = 'pull-request';
    self.setStatus('running', 'open-pr', `Taking up pull request #${state.assignment.pr}`);
    return self.setPermit(false);
  }
  if (claimed.plans) {
    state.critiques = claimed.critiques;
    state.stage = 'plan';
    return;
  }
  if (claimed.earlyDraft) {
    const draft = await onLabQueue(self, 'Start the branch', (lab) => lab.startBranch(self.assignment));
    state.account = { ...state.account, title: draft?.title, earlyTitle: draft?.title };
    await publish(self);
    await open(self, 'early');
  }
  state.stage = 'implement';
}

export async function implement(self: Minion): Promise<void> {
  const { state } = self;
  await self.setPermit(true);
  self.setStatus('running', 'implement', `Implementing with ${self.assignment.agent}`);
  const result = await runRequiredAgent(self, { task: 'implement' });
  if (result.succeeded) await publish(self);
  markRunDone(self);
  blockIfAsked(self, result);
  // Run the agent again for a message that arrived while it worked.
  if (state.inbox.length > 0) return;
  const { summary, testPlan } = result.report;
  if (!result.succeeded) throw new Blocked(noChangeBlock(summary));
  state.account = { ...state.account, ...result.pull, summary, testPlan: testPlan ?? state.account.testPlan };
  state.stage = 'self-review';
}

/** One round: a fresh conversation reviews the diff, and the implementer addresses what it finds. */
export async function selfReview(self: Minion): Promise<void> {
  const { state } = self;
  const { reviews } = state.account;
  if (reviews.length >= (state.reviewRounds ?? 0)) {
    state.stage = 'open-pr';
    return;
  }
  await self.setPermit(true);
  if (!state.findings) {
    self.setStatus('running', 'self-review', 'Reviewing its own change');
    const review = await runAgent(self, { task: 'review' });
    markRunDone(self);
    if (review.next !== 'reported' || review.report.findings.length === 0) {
      reviews.push(
        review.next === 'reported' ? describeCleanRound(review.report) : describeUnfinishedRound(review.reason),
      );
      state.stage = 'open-pr';
      return;
    }
    state.findings = review.report.findings;
  }
  const found = plural(state.findings.length, 'finding');
  self.setStatus('running', 'self-review', `Addressing ${found} of the review`);
  const fix = await runRequiredAgent(self, { task: 'fix-review', findings: state.findings });
  if (fix.succeeded) await publish(self);
  markRunDone(self);
  blockIfAsked(self, fix);
  if (!fix.succeeded) throw new Blocked(noChangeBlock(fix.report.summary));
  reviews.push(describeFixedRound(state.findings, fix.report));
  state.findings = undefined;
}

export async function openPullRequest(self: Minion): Promise<void> {
  const { state } = self;
  if (self.assignment.options.noWatch && state.inbox.length > 0) {
    // Run the agent again now, since with `--no-watch` no later run would get the message.
    state.stage = 'implement';
    return;
  }
  self.setStatus('running', 'open-pr', 'Opening the pull request');
  const { autoMerge } = self.assignment.options;
  const isNew = self.assignment.pr === undefined;
  const pr = await open(self, 'finished');
  if (isNew && state.pushed) state.memory = afterOpening(state.memory, state.pushed, Date.now());
  // The time that an early draft has been open does not count against `--monitor-timeout`.
  state.memory.watchingSince = Date.now();
  if (autoMerge) state.memory.optIn = 'flag';
  if (self.assignment.options.noWatch) {
    await self.call(() => onSharedQueue('Mark the pull request ready').markReady({ ...self.assignment, pr }, false));
    state.memory.markedReady = true;
    await stopWatching(self, 'It was started with `--no-watch`');
  }
  state.stage = 'pull-request';
  state.openedAt = Date.now();
  self.count({ kind: 'opened', took: secondsSince(self.assignment.startedAt, Date.now()) });
  self.setStatus('running', 'open-pr', `Opened pull request #${pr}`);
  await self.setPermit(false);
}

async function open(self: Minion, when: 'early' | 'finished'): Promise<number> {
  const { account, usage } = self.state;
  const pr = await self.call(() =>
    onSharedQueue('Open the pull request').openPull(self.assignment, account, usage, when === 'early'),
  );
  if (pr === undefined) throw new Interrupted();
  self.assignment.pr = pr;
  self.assignment.titleAtOpening = self.assignment.title;
  return pr;
}
