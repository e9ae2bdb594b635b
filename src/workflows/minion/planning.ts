import { questionBlock } from '../../domain/agent/runs.ts';
import { layOutPlan } from '../../domain/posts/plan.ts';
import type { StepOf } from '../../domain/pull/steps.ts';
import { clip, listOf, paragraphs } from '../../domain/text/format.ts';
import { onSharedQueue } from '../runtime/activities.ts';
import { markRunDone, runAgent, runRequiredAgent } from './agent.ts';
import { Blocked, Ended } from './exits.ts';
import type { Minion } from './runtime.ts';

const MAX_GIST = 1000;
const PLAN_CHANGED = 'The plan has been edited and approved again. Bring the work in line with it.';

/** Writes or revises the plan. Any second opinion is fetched before posting, so that a person sees both together. */
export async function writePlan(self: Minion): Promise<void> {
  const { state } = self;
  const before = state.memory.plan;
  await self.setPermit(true);
  if (!state.draftPlan) {
    const { report } = await runRequiredAgent(self, { task: 'plan', comment: before?.comment });
    markRunDone(self);
    if (!report.plan.trim()) throw new Blocked(questionBlock(report));
    state.draftPlan = report;
  }
  const report = state.draftPlan;
  const review = state.critiques ? await runAgent(self, { task: 'review-plan', plan: layOutPlan(report) }) : undefined;
  const critique =
    review &&
    (review.next === 'reported'
      ? review.report
      : { summary: `The second agent gave no opinion. ${review.reason}.`, findings: [] });
  const version = (before?.version ?? 0) + 1;
  const posted = await self.call(() =>
    onSharedQueue('Post the plan').postPlan(self.assignment, report, version, critique),
  );
  if (review) markRunDone(self);
  const gist = clip(paragraphs(report.summary, report.question), MAX_GIST);
  state.memory.plan = { ...posted, version, gist, replaced: before?.fingerprint, postedAt: Date.now() };
  state.draftPlan = undefined;
  await self.setPermit(false);
}

/** Asks for a new approval after a person has edited the plan. */
export async function askAboutPlan(self: Minion, { fingerprint }: StepOf<'ask-about-plan'>): Promise<void> {
  const { memory } = self.state;
  if (!memory.plan) return;
  const version = memory.plan.version + 1;
  await self.setPermit(false);
  const floor = await self.call(() =>
    onSharedQueue('Ask about the edited plan').askAboutPlan(self.assignment, version),
  );
  const gist = 'Someone has edited the plan by hand. Read it on the issue.';
  memory.plan = { ...memory.plan, version, fingerprint, floor, gist, replaced: undefined, approved: false };
}

/** Applies an approved plan: starts the implementation, splits the issue, or tells the agent that the plan changed. */
export async function followPlan(self: Minion, { fingerprint }: StepOf<'follow-plan'>): Promise<void> {
  const { state } = self;
  const { plan } = state.memory;
  if (!plan) return;
  const approved = { comment: plan.comment, fingerprint };
  const maySplit = state.stage === 'plan';
  const applied = await self.call(() =>
    onSharedQueue('Take the plan up').takePlanUp({ ...self.assignment, plan: approved }, maySplit),
  );
  // The plan has been edited again since the decision.
  if (!applied) return;
  if (applied.parts.length > 0)
    throw new Ended({ state: 'split', reason: `Split into ${listOf(applied.parts.map((number) => `#${number}`))}` });
  if (!maySplit && self.assignment.plan?.fingerprint !== fingerprint) state.inbox.push(PLAN_CHANGED);
  self.assignment.plan = approved;
  state.memory.plan = { ...plan, fingerprint, floor: applied.floor, approved: true };
  if (maySplit) state.stage = 'implement';
}
