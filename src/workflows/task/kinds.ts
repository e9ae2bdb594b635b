import type { Job, Reported } from '../../domain/agent/jobs.ts';
import type { Chore, TaskSpec } from '../../domain/minion/task-spec.ts';
import { describeFinding } from '../../domain/posts/review.ts';
import { clip, listOf, paragraphs, plural, shortSha } from '../../domain/text/format.ts';
import { blockIfAsked, markRunDone, runAgent } from '../minion/agent.ts';
import { publish } from '../minion/branch.ts';
import { Ended } from '../minion/exits.ts';
import { onLabQueue } from '../minion/placement.ts';
import type { Minion } from '../minion/runtime.ts';

/** Allows for one conflict with commits that someone pushed to the branch, and one with the base. */
const MAX_RESOLUTIONS = 2;
const MAX_RESULT = 16_000;

/** Runs the task, and returns its final status sentence. It is safe to run again from its start. */
export function performTask(self: Minion, spec: TaskSpec): Promise<string> {
  if (spec.kind === 'review') return review(self, self.assignment.pr ?? 0);
  if (spec.kind === 'chore') return chore(self, spec);
  return spec.kind === 'rebase' ? rebase(self, spec) : prompt(self);
}

async function review(self: Minion, pr: number): Promise<string> {
  self.setStatus('running', 'review', `Reviewing #${pr} with ${self.assignment.agent}`);
  // Do not check out again if a report is waiting to be posted: it describes the head that is checked out now.
  if (!self.state.reviewed) {
    const { head, reviewed } = await onLabQueue(self, 'Check out', (lab) => lab.beginReview(self.assignment, pr));
    if (reviewed) return `#${pr} has its review for ${shortSha(head)} already`;
    self.state.reviewed = (await reportOf(self, { task: 'review' })).report;
  }
  const report = self.state.reviewed;
  await onLabQueue(self, 'Post the review', (lab) => lab.postReview(self.assignment, pr, report));
  self.state.result = clip(paragraphs(report.summary, report.findings.map(describeFinding).join('\n')), MAX_RESULT);
  return `Reviewed #${pr}, with ${plural(report.findings.length, 'finding')}`;
}

async function rebase(self: Minion, { branch, push }: Extract<TaskSpec, { kind: 'rebase' }>): Promise<string> {
  const { state } = self;
  const { base } = self.assignment;
  let isCurrent = false;
  for (let round = 0; ; round++) {
    self.setStatus('running', 'update-branch', `Rebasing ${branch} on ${base}`);
    if (!state.conflict) {
      const result = await onLabQueue(self, 'Rebase', (lab) => lab.rebase(self.assignment));
      isCurrent = result.kind === 'current' && state.runs === 0;
      if (result.kind !== 'conflict') break;
      state.conflict = { theirs: result.theirs, paths: result.paths, refusal: result.refusal };
    }
    const where = listOf(state.conflict.paths);
    const reason = `The conflicts in ${where} are not resolved`;
    if (round === MAX_RESOLUTIONS) throw new Ended({ state: 'failed', reason, quote: '' });
    self.setStatus('running', undefined, `Resolving conflicts in ${where}`);
    const result = await reportOf(self, { task: 'resolve-conflict', ...state.conflict, method: 'rebase' });
    blockIfAsked(self, result);
    if (!result.succeeded) throw new Ended({ state: 'failed', reason, quote: result.report.summary });
    state.conflict = undefined;
    state.result = result.report.summary;
  }
  if (push) await onLabQueue(self, 'Push', (lab) => lab.pushRebased(self.assignment));
  const what = isCurrent ? `${branch} is up to date with ${base}` : `Rebased ${branch} on ${base}`;
  return push ? `${what}, and pushed` : what;
}

async function prompt(self: Minion): Promise<string> {
  for (;;) {
    self.setStatus('running', 'prompt', `Running the prompt with ${self.assignment.agent}`);
    const result = await reportOf(self, { task: 'prompt' });
    blockIfAsked(self, result);
    self.state.result = result.report.summary;
    // Run the agent again for a message that arrived while it worked.
    if (self.state.inbox.length === 0) return 'Ran the prompt';
  }
}

async function chore(self: Minion, spec: Chore): Promise<string> {
  const { state } = self;
  self.setStatus('running', 'chore', `Doing the chore ${spec.name} with ${self.assignment.agent}`);
  if (!state.chored) {
    const result = await reportOf(self, { task: spec.result === 'pr' ? 'chore' : 'suggest' });
    blockIfAsked(self, result);
    state.chored = { report: result.report, changed: spec.result === 'pr' && result.succeeded, pull: result.pull };
  }
  const { report, changed, pull } = state.chored;
  if (changed) await publish(self);
  state.result = report.summary;
  return onLabQueue(self, 'Deliver', (lab) => lab.deliverChore(self.assignment, spec, report, changed, pull));
}

async function reportOf<J extends Job>(self: Minion, job: J): Promise<Reported<J['task']>> {
  const result = await runAgent(self, job);
  markRunDone(self);
  if (result.next === 'reported') return result;
  throw new Ended({ state: 'failed', reason: result.reason, quote: result.quote });
}
