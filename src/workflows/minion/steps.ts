import type { PullText } from '../../domain/conventions/pull-text.ts';
import { afterCiFix } from '../../domain/pull/fix-attempts.ts';
import { afterAnswering, afterRerun, afterSelfLift, withHandled, withHead } from '../../domain/pull/memory.ts';
import type { Decision, StepOf } from '../../domain/pull/steps.ts';
import { secondsSince } from '../../domain/views/metric-events.ts';
import { onSharedQueue } from '../runtime/activities.ts';
import { blockIfAsked, markRunDone, runAgent, runRequiredAgent } from './agent.ts';
import { publish, updateBranch } from './branch.ts';
import { Blocked, Ended } from './exits.ts';
import { mergeWhenBaseIsFree } from './merging.ts';
import { decideNextStep } from './next-step.ts';
import { orphan, stopWatching, unpark, withPull } from './parking.ts';
import { askAboutPlan, followPlan, writePlan } from './planning.ts';
import type { Minion } from './runtime.ts';

/** Performs the step that `decide` chose, and records the result in the Minion's memory. */
export async function performStep(self: Minion, { step, reason }: Decision): Promise<void> {
  const { state } = self;
  const minion = withPull(self);
  switch (step.do) {
    case 'wait':
      return;
    case 'proceed':
      state.mustLook = false;
      return;
    case 'finish':
      throw new Ended({ state: 'done', head: step.head });
    case 'abandon':
      throw new Ended({ state: 'abandoned', reason });
    case 'block':
      throw new Blocked(step.block);
    case 'orphan':
      return orphan(self);
    case 'unpark':
      if (!step.byPerson) state.memory = afterSelfLift(state.memory);
      return unpark(self, step.byPerson);
    case 'stop-watching':
      return stopWatching(self, reason);
    case 'answer-feedback':
      return answerFeedback(self, step);
    case 'update-branch':
      await updateBranch(self, step);
      state.wantsUpdate = false;
      return;
    case 'plan':
      return writePlan(self);
    case 'ask-about-plan':
      return askAboutPlan(self, step);
    case 'follow-plan':
      return followPlan(self, step);
    case 'fix-ci':
      return fixCi(self, step);
    case 'judge':
      return judge(self, step);
    case 'merge':
      return mergeWhenBaseIsFree(self, step);
    case 'label':
      await self.call(() => onSharedQueue('Change labels').labelPull(minion, step.change));
      state.memory.optIn ??= step.optIn;
      return;
    case 'rerun':
      await self.call(() => onSharedQueue('Run failed jobs again').rerunJobs(minion, step.runs)).catch(untilGreen);
      state.ciRuns = (state.ciRuns ?? 0) + 1;
      state.memory = afterRerun(state.memory, step.checks, Date.now());
      return;
    case 'report-red-base':
      await self.call(() => onSharedQueue('Report the red base').reportRedBase(minion, step.baseHead, reason));
      state.memory.baseRed = 'waiting';
      return;
    case 'mark-ready':
      await self.call(() => onSharedQueue('Mark the pull request ready').markReady(minion, step.noCi));
      state.memory.markedReady = true;
      return;
    case 'announce-hold':
      await self.call(() => onSharedQueue('Say that the merge is held').announceHold(minion, step.holds));
      state.memory = withHandled(
        state.memory,
        step.holds.map(({ key }) => key),
      );
      return;
    case 'ask-for-review': {
      await self.call(() => onSharedQueue('Ask for a human review').askForReview(minion, step, state.runs, reason));
      const verdict = state.memory.head?.verdict;
      state.memory = withHead(state.memory, { verdict: verdict && { ...verdict, announced: true } });
      return;
    }
    case 'dequeue':
      await self.call(() => onSharedQueue('Leave the merge queue').leaveQueue(minion));
      state.memory = withHead(state.memory, { enqueuedAt: undefined });
      return;
    case 'note-ejection':
      state.memory = withHead(state.memory, { enqueuedAt: undefined });
      throw new Blocked(step.block);
  }
}

async function answerFeedback(self: Minion, { feedback, fromPerson }: StepOf<'answer-feedback'>): Promise<void> {
  const { state } = self;
  if (state.memory.answering?.run !== state.runs)
    state.memory.answering = { run: state.runs, before: state.memory.head?.sha };
  const { before } = state.memory.answering;
  const askedAt = state.memory.pending.first ?? Date.now();
  const result = await runRequiredAgent(self, { task: 'answer-feedback', feedback });
  const head = await publish(self);
  const pushed = head === before ? undefined : head;
  // Read GitHub now to record which comments came before the new head, so that an LGTM after the reply counts.
  if (pushed) await decideNextStep(self);
  const answers = await self.call(() =>
    onSharedQueue('Reply').sendReplies(withPull(self), feedback, result.report, pushed, result.heard.feedback),
  );
  self.count({ kind: 'answered', took: secondsSince(askedAt, Date.now()) }, `${state.runs}`);
  // In 0.2.1 the activity replied to everything and returned nothing.
  state.memory = afterAnswering(state.memory, answers ?? { handled: feedback, leftAlone: [] }, fromPerson);
  markRunDone(self);
  blockIfAsked(self, result);
}

async function fixCi(self: Minion, step: StepOf<'fix-ci'>): Promise<void> {
  const { state } = self;
  const { commit, checks, mayBeFlaky, ejection, isOptional, greenAt } = step;
  // The merge queue tested this branch together with the newest base, so bring that base in first.
  if (ejection) await updateBranch(self, ejection);
  const job = {
    task: 'fix-ci',
    commit,
    checks,
    mayBeFlaky,
    inQueue: ejection !== undefined,
    isOptional,
    greenAt,
  } as const;
  // After an ejection the head's own checks are already green, so green CI must not end a block.
  const onBlocked = ejection ? undefined : untilGreen;
  const result = await runRequiredAgent(self, job).catch(onBlocked);
  const head = await publish(self).catch(onBlocked);
  if (result.pull?.title || result.pull?.body) await reword(self, result.pull, head);
  markRunDone(self);
  state.memory = afterCiFix(state.memory, step, { head, flaky: result.report.flaky });
  if (isOptional && head === commit) return;
  try {
    blockIfAsked(self, result);
  } catch (error) {
    // A question about the agent's own change needs an answer, even if that change turns CI green.
    if (head === commit) onBlocked?.(error);
    throw error;
  }
}

/**
 * Changes the title or description. A check on that text then runs again, so record a re-run: the check shows its old
 * failure until it restarts.
 */
async function reword(self: Minion, text: PullText, head: string): Promise<void> {
  const { state } = self;
  const { changed, checks } = await self.call(() =>
    onSharedQueue('Change the title or description').rewordPull(withPull(self), state.account, text, head),
  );
  state.account = { ...state.account, ...changed };
  if (checks.length > 0) state.memory = afterRerun(state.memory, checks, Date.now());
}

/** Makes a block end when CI is green, since its cause no longer matters once someone else has fixed CI. */
function untilGreen(error: unknown): never {
  throw error instanceof Blocked ? new Blocked({ until: 'ci-green', ...error.block }) : error;
}

async function judge(self: Minion, { head, remarks, approvedBy }: StepOf<'judge'>): Promise<void> {
  const result = await runAgent(self, { task: 'judge', head, approvedBy });
  markRunDone(self);
  const verdict = result.next === 'reported' ? result.report : { confidence: null, reasoning: `${result.reason}.` };
  self.state.memory = withHead(self.state.memory, { verdict: { ...verdict, remarks } });
}
