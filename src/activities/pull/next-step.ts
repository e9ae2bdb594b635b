import type { TextVersion } from '../../domain/issue/approval.ts';
import type { Assignment } from '../../domain/minion/state.ts';
import { subjectOf } from '../../domain/minion/subject.ts';
import { checksDigest } from '../../domain/pull/checks.ts';
import type { DecisionResult } from '../../domain/pull/decide.ts';
import type { Pull, Snapshot } from '../../domain/pull/snapshot.ts';
import type { Subscription } from '../../domain/queue/watch.ts';
import { ignoreRefusal } from '../../forge/errors.ts';
import type { Dependencies } from '../context/dependencies.ts';
import { openStep, type StepContext } from '../context/step-context.ts';
import { postConfigWarning } from '../context/workflow-md.ts';

import { syncMembership } from '../landing/membership.ts';
import { type DecisionInput, decideFully } from './decision.ts';
import { type MergeDependencies, recordEarlierMerge } from './merge.ts';

export interface NextStepActivities {
  /**
   * Reads the forge and decides the next step. Doing both in one activity keeps snapshots out of the history, and lets
   * a new release decide differently without breaking replay. If the step is to wait, it subscribes to the watcher.
   */
  look(input: DecisionInput): Promise<DecisionResult & { base: string; rewritten?: TextVersion | undefined }>;
  /** Returns whether the issue and the pull request are still open. If so, it subscribes to the watcher for changes. */
  glance(minion: Assignment, now: number): Promise<boolean>;
}

/** Reads the issue and the pull request, and decides what the Minion does next. */
export function nextStepActivities(deps: MergeDependencies): NextStepActivities {
  function subscribe(minion: Assignment, seen: Pick<Subscription, 'pulse' | 'checks' | 'since'>): Promise<void> {
    return deps.workflows.subscribe(minion.repo, {
      workflowId: minion.workflowId,
      issue: minion.issue,
      pr: minion.pr,
      ...seen,
    });
  }

  return {
    async look(input) {
      const { minion, now } = input;
      const step = await openStep(deps, minion);
      const { forge, config } = step;
      const snapshot = await forge.state.snapshot(subjectOf(minion), {
        approved: minion.approved,
        bots: config.trust.bots,
        fresh: false,
      });
      // GitHub may have refused the retry of a merge that had succeeded, and the merge is then not recorded yet.
      if (snapshot.pull?.state === 'merged' && input.memory.head?.mergeAsked)
        await recordEarlierMerge(deps, forge, snapshot.pull);
      const { report, ...decision } = await decideWithLabel(deps, step, snapshot, input);
      const memory = await syncMembership(
        deps,
        step.forge,
        input,
        { ...decision, report },
        snapshot.pull?.state === 'merged',
      );
      if (snapshot.pull && decision.step.do === 'wait') await postConfigWarning(forge, minion, step.workflow);
      const { pull, pulse, rewritten } = snapshot;
      if (decision.step.do === 'wait') {
        const checks = pull ? (decision.step.checksOf ?? []).map((ref) => seenChecks(pull, ref)) : [];
        await subscribe(minion, { pulse, checks, since: now });
      }
      return { ...decision, memory, base: pull?.base ?? minion.base, rewritten };
    },

    async glance(minion, now) {
      const { forge } = await openStep(deps, minion);
      const state = await forge.state.openState(subjectOf(minion));
      if (!state.open) return false;
      await subscribe(minion, { pulse: state.pulse, checks: [], since: now });
      return true;
    },
  };
}

/** If the only step before the judge or the merge is to add `gru:ready-to-merge`, adds it here and saves a look. */
async function decideWithLabel(
  deps: Pick<Dependencies, 'workflows'>,
  context: StepContext,
  snapshot: Snapshot,
  input: DecisionInput,
): Promise<DecisionResult> {
  const decision = await decideFully(deps, context, snapshot, input);
  const { step } = decision;
  const { pull } = snapshot;
  if (!pull || step.do !== 'label' || !step.change.add.includes('readyToMerge')) return decision;
  const labelled = { ...pull, labels: [...pull.labels, ...step.change.add] };
  const next = await decideFully(deps, context, { ...snapshot, pull: labelled }, input);
  if (next.step.do !== 'judge' && next.step.do !== 'merge') return decision;
  // Leave a refusal to the step itself, which blocks the Minion and says why.
  const isAdded = context.forge.pulls
    .conversation(pull.number)
    .changeLabels(step.change)
    .then(() => true);
  return (await ignoreRefusal(['forbidden', 'missing', 'invalid'], isAdded)) ? next : decision;
}

function seenChecks(pull: Pull, ref: string): [string, string] {
  return [ref, ref === pull.head ? checksDigest(pull.head, pull.checks) : checksDigest(pull.baseHead, pull.baseChecks)];
}
