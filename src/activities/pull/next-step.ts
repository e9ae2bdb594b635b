import type { Config } from '../../config/schema.ts';
import { leavesSquashToForge, type SquashMessage, squashMessage } from '../../domain/conventions/squash.ts';
import type { TextVersion } from '../../domain/issue/approval.ts';
import type { Assignment } from '../../domain/minion/state.ts';
import { subjectOf } from '../../domain/minion/subject.ts';
import { checksDigest } from '../../domain/pull/checks.ts';
import { type DecisionResult, decide } from '../../domain/pull/decide.ts';
import type { Memory } from '../../domain/pull/memory.ts';
import type { Policy, Pull, Snapshot } from '../../domain/pull/snapshot.ts';
import type { MergeResult } from '../../domain/pull/steps.ts';
import { choreOfBranch } from '../../domain/queue/chores.ts';
import type { Subscription } from '../../domain/queue/watch.ts';
import { isListed } from '../../forge/common/adoption.ts';
import { changesOnly, readProtection } from '../../forge/common/protected-paths.ts';
import type { Dependencies } from '../context/dependencies.ts';
import { openStep, type StepContext, type StepDependencies } from '../context/step-context.ts';
import { postConfigWarning } from '../context/workflow-md.ts';

export interface DecisionInput {
  minion: Assignment;
  memory: Memory;
  building: boolean;
  hasMessage: boolean;
  /** Requests from people that are not visible on the forge. */
  wishes?: Pick<Policy, 'planning' | 'clearedPlan' | 'wantsUpdate'>;
  /** Whether the Minion has pushed to the branch. */
  hasPushed?: boolean;
  /** The workflow's clock, which its timers use. */
  now: number;
}

export interface NextStepActivities {
  /**
   * Reads the forge and decides the next step. Doing both in one activity keeps snapshots out of the history, and lets
   * a new release decide differently without breaking replay. If the step is to wait, it subscribes to the watcher.
   */
  look(input: DecisionInput): Promise<DecisionResult & { base: string; rewritten?: TextVersion | undefined }>;
  /** Returns whether the issue and the pull request are still open. If so, it subscribes to the watcher for changes. */
  glance(minion: Assignment, now: number): Promise<boolean>;
  /** Reads the forge and decides again, and merges only if the decision is still to merge `head`. */
  mergeIfReady(input: DecisionInput, head: string): Promise<MergeResult>;
}

/** Reads the issue and the pull request, decides what the Minion does next, and merges when that is the decision. */
export function nextStepActivities(deps: StepDependencies & Pick<Dependencies, 'workflows'>): NextStepActivities {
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
      const decision = await decideFully(step, snapshot, input);
      if (snapshot.pull && decision.step.do === 'wait') await postConfigWarning(forge, minion, step.workflow);
      const { pull, pulse, rewritten } = snapshot;
      if (decision.step.do === 'wait') {
        const checks = pull ? (decision.step.checksOf ?? []).map((ref) => seenChecks(pull, ref)) : [];
        await subscribe(minion, { pulse, checks, since: now });
      }
      return { ...decision, base: pull?.base ?? minion.base, rewritten };
    },

    async glance(minion, now) {
      const { forge } = await openStep(deps, minion);
      const state = await forge.state.openState(subjectOf(minion));
      if (!state.open) return false;
      await subscribe(minion, { pulse: state.pulse, checks: [], since: now });
      return true;
    },

    async mergeIfReady(input, head) {
      const { minion } = input;
      const step = await openStep(deps, minion, { fresh: true });
      const { forge, config } = step;
      const snapshot = await forge.state.snapshot(subjectOf(minion), {
        approved: minion.approved,
        bots: config.trust.bots,
        fresh: true,
      });
      const { pull } = snapshot;
      if (pull?.inQueue && pull.head === head) return { kind: 'queued' };
      if (snapshot.rewritten) return { kind: 'changed' };
      const { step: next } = await decideFully(step, snapshot, input);
      // Do not merge if the base has changed, because the Minion's turn to merge is only for the base that it knew.
      if (!pull || next.do !== 'merge' || next.head !== head || pull.base !== minion.base) return { kind: 'changed' };
      if (next.queue && forge.mergeQueue) return forge.mergeQueue.enqueue(pull.number, head);
      const message = next.method === 'squash' ? await readSquashMessage(step, minion, pull.number) : undefined;
      return forge.pulls.merge(pull.number, head, next.method, message);
    },
  };
}

/** Someone else's pull request gets the forge's default squash message for the repository. */
async function readSquashMessage(
  { forge, config, workspace }: StepContext,
  minion: Assignment,
  pr: number,
): Promise<SquashMessage> {
  if (minion.adoption && !choreOfBranch(minion.adoption.branch)) return {};
  const hasOwnTitle = config.pr.title !== undefined;
  const { squashBodyFrom: bodyFrom } = await forge.repository.get();
  const facts = {
    ...minion.conventions,
    hasOwnTitle,
    bodyFrom,
    prefix: hasOwnTitle ? undefined : workspace.commits?.prefix,
  };
  if (leavesSquashToForge(facts)) return {};
  const { title, body } = await forge.pulls.get(pr);
  return squashMessage({ number: pr, title, body }, facts);
}

/** Calls `decide`. It reads the changed paths and any open revert on the base only if the decision depends on them. */
async function decideFully(
  { forge, config, workflow, unclearLimits }: StepContext,
  seen: Snapshot,
  input: DecisionInput,
): Promise<DecisionResult> {
  const { memory, now } = input;
  const { merge } = config;
  const mayMerge = workflow.limits.merge?.enabled !== false;
  const snapshot = mayMerge ? seen : withoutOptIn(seen);
  const ownLogins = [await forge.account.self(), ...(input.minion.adoption ? [input.minion.adoption.author] : [])];
  const policy = {
    ...policyOf(config, input),
    ownLogins,
    unclearLimits,
    ...(!mayMerge && { askedToMerge: false, alwaysMerge: false }),
  };
  let { pull } = snapshot;
  const isWithdrawn = policy.adoption?.gateOnly && !pull?.labels.includes('autoMerge');
  const decideNow = (): DecisionResult => decide({ ...snapshot, pull }, memory, policy, now);
  if (pull?.state === 'open' && mayMerge && merge.docs_only && !policy.adoption?.isForeign && !isWithdrawn)
    pull = { ...pull, isDocsOnly: await changesOnly(forge, pull, merge.docs_paths) };
  let decision = decideNow();
  if (pull && decision.unattended) {
    pull = { ...pull, protection: await readProtection(forge, pull, merge.protected_paths) };
    const { adoption } = policy;
    if (adoption?.trustedAuthor && !(await forge.pulls.isAllBy(pull, adoption.trustedAuthor)))
      adoption.trustedAuthor = undefined;
    decision = decideNow();
  }
  if (!pull || decision.step.do !== 'merge' || !merge.guard_base) return decision;
  pull = { ...pull, revert: await forge.pulls.openRevert(pull) };
  return decideNow();
}

/** Ignores the auto-merge labels, for a repository that has disabled merging. */
function withoutOptIn({ issue, pull, ...rest }: Snapshot): Snapshot {
  return {
    ...rest,
    issue: { ...issue, autoMerge: false },
    pull: pull && { ...pull, labels: pull.labels.filter((label) => label !== 'autoMerge') },
  };
}

function seenChecks(pull: Pull, ref: string): [string, string] {
  return [ref, ref === pull.head ? checksDigest(pull.head, pull.checks) : checksDigest(pull.baseHead, pull.baseChecks)];
}

export function policyOf({ ci, feedback, merge, adopt, daemon }: Config, input: DecisionInput): Policy {
  const { minion, building, hasMessage } = input;
  const { adoption, options } = minion;
  const gateOnly = options.gateOnly === true;
  const mergesByAuthor = adoption !== undefined && adopt.merge && isListed(adoption.author, adopt.authors);
  return {
    ...input.wishes,
    adoption: adoption && {
      gateOnly,
      isDefaultBranch: adoption.isDefaultBranch,
      isForeign: adoption.isForeign,
      trustedAuthor: mergesByAuthor && !input.hasPushed ? adoption.author : undefined,
    },
    holdRetry: daemon.poll_interval_max_secs * 1000,
    minionId: minion.id,
    building,
    hasMessage,
    requiredChecks: ci.required,
    ignoredChecks: ci.ignore,
    holdLabels: merge.hold_labels,
    maxFixAttempts: ci.max_fix_attempts,
    maxReruns: ci.max_reruns,
    rerunBackoff: ci.rerun_backoff,
    ciTimeout: ci.timeout,
    grace: Math.min(ci.grace, ci.timeout),
    settle: feedback.settle,
    maxBotRounds: feedback.max_bot_rounds,
    // `merge.auto` applies to Gru's own work, including chores, and not to other people's pull requests.
    alwaysMerge: adoption
      ? mergesByAuthor || (merge.auto && !adoption.fork && choreOfBranch(adoption.branch) !== undefined)
      : merge.auto,
    askedToMerge: minion.options.autoMerge ?? false,
    method: merge.method,
    threshold: merge.confidence_threshold,
    mergeWithoutCi: merge.without_ci,
    watchFor: minion.options.monitorTimeoutMs,
  };
}
