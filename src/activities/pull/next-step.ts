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
import { isListed } from '../../forge/shared/adoption.ts';
import { changesOnly, readProtection } from '../../forge/shared/protected-paths.ts';
import type { Dependencies } from '../context/dependencies.ts';
import { openStep, type StepContext, type StepDependencies } from '../context/step-context.ts';
import { postConfigWarning } from '../context/workflow-file.ts';

export interface DecisionInput {
  minion: Assignment;
  memory: Memory;
  building: boolean;
  hasMessage: boolean;
  /** What people have asked for that GitHub does not show. */
  wishes?: Pick<Policy, 'planning' | 'clearedPlan' | 'wantsUpdate'>;
  /** It has pushed to the branch. */
  hasPushed?: boolean;
  /** The workflow's time, which its timers go by. */
  now: number;
}

export interface NextStepActivities {
  /**
   * Reads GitHub and decides. Doing both here keeps snapshots out of history, and lets a new release decide
   * differently without breaking the replay of Minions in flight. If the step is to wait, the watcher is told.
   */
  look(outlook: DecisionInput): Promise<DecisionResult & { base: string; rewritten?: TextVersion | undefined }>;
  /** Whether the issue and the pull request are still open. The watcher is told to say when that may have changed. */
  glance(minion: Assignment, now: number): Promise<boolean>;
  /** Looks once more, however long ago the decision was, and merges only if it is still to merge `head`. */
  mergeIfReady(outlook: DecisionInput, head: string): Promise<MergeResult>;
}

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
    async look(outlook) {
      const { minion, now } = outlook;
      const site = await openStep(deps, minion);
      const { forge, config } = site;
      const snapshot = await forge.state.snapshot(subjectOf(minion), {
        approved: minion.approved,
        bots: config.trust.bots,
        fresh: false,
      });
      const verdict = await decideFully(site, snapshot, outlook);
      if (snapshot.pull && verdict.step.do === 'wait') await postConfigWarning(forge, minion, site.workflow);
      const { pull, pulse, rewritten } = snapshot;
      if (verdict.step.do === 'wait') {
        const checks = pull ? (verdict.step.checksOf ?? []).map((ref) => seenChecks(pull, ref)) : [];
        await subscribe(minion, { pulse, checks, since: now });
      }
      return { ...verdict, base: pull?.base ?? minion.base, rewritten };
    },

    async glance(minion, now) {
      const { forge } = await openStep(deps, minion);
      const vitals = await forge.state.openState(subjectOf(minion));
      if (!vitals.open) return false;
      await subscribe(minion, { pulse: vitals.pulse, checks: [], since: now });
      return true;
    },

    async mergeIfReady(outlook, head) {
      const { minion } = outlook;
      const site = await openStep(deps, minion, { fresh: true });
      const { forge, config } = site;
      const snapshot = await forge.state.snapshot(subjectOf(minion), {
        approved: minion.approved,
        bots: config.trust.bots,
        fresh: true,
      });
      const { pull } = snapshot;
      if (pull?.inQueue && pull.head === head) return { kind: 'queued' };
      if (snapshot.rewritten) return { kind: 'changed' };
      const { step } = await decideFully(site, snapshot, outlook);
      // The turn that this Minion holds is for the base that it knew.
      if (!pull || step.do !== 'merge' || step.head !== head || pull.base !== minion.base) return { kind: 'changed' };
      if (step.queue && forge.mergeQueue) return forge.mergeQueue.enqueue(pull.number, head);
      const message = step.method === 'squash' ? await squashMessageOf(site, minion, pull.number) : undefined;
      return forge.pulls.merge(pull.number, head, step.method, message);
    },
  };
}

/** Someone else's pull request is squashed as the repository has GitHub do it. */
async function squashMessageOf(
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

/** Reads the changed paths, and whether the base is held, only where the decision turns on them. */
async function decideFully(
  { forge, config, workflow }: StepContext,
  seen: Snapshot,
  outlook: DecisionInput,
): Promise<DecisionResult> {
  const { memory, now } = outlook;
  const { merge } = config;
  const mayMerge = workflow.limits.merge?.enabled !== false;
  const snapshot = mayMerge ? seen : withoutOptIn(seen);
  const policy = { ...policyOf(config, outlook), ...(!mayMerge && { askedToMerge: false, alwaysMerge: false }) };
  let { pull } = snapshot;
  const isWithdrawn = policy.adoption?.gateOnly && !pull?.labels.includes('autoMerge');
  const decideNow = (): DecisionResult => decide({ ...snapshot, pull }, memory, policy, now);
  if (pull?.state === 'open' && mayMerge && merge.docs_only && !policy.adoption?.isForeign && !isWithdrawn)
    pull = { ...pull, isDocsOnly: await changesOnly(forge, pull, merge.docs_paths) };
  let verdict = decideNow();
  if (pull && verdict.unattended) {
    pull = { ...pull, protection: await readProtection(forge, pull, merge.protected_paths) };
    const { adoption } = policy;
    if (adoption?.trustedAuthor && !(await forge.pulls.isAllBy(pull, adoption.trustedAuthor)))
      adoption.trustedAuthor = undefined;
    verdict = decideNow();
  }
  if (!pull || verdict.step.do !== 'merge' || !merge.guard_base) return verdict;
  pull = { ...pull, revert: await forge.pulls.openRevert(pull) };
  return decideNow();
}

/** Where the repository has switched merging off, no label asks for it. */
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

export function policyOf({ ci, feedback, merge, adopt, daemon }: Config, outlook: DecisionInput): Policy {
  const { minion, building, hasMessage } = outlook;
  const { adoption, options } = minion;
  const gateOnly = options.gateOnly === true;
  const mergesByAuthor = adoption !== undefined && adopt.merge && isListed(adoption.author, adopt.authors);
  return {
    ...outlook.wishes,
    adoption: adoption && {
      gateOnly,
      isDefaultBranch: adoption.isDefaultBranch,
      isForeign: adoption.isForeign,
      trustedAuthor: mergesByAuthor && !outlook.hasPushed ? adoption.author : undefined,
    },
    holdRetry: daemon.poll_interval_max_secs * 1000,
    minionId: minion.id,
    building,
    hasMessage,
    maxFixAttempts: ci.max_fix_attempts,
    maxReruns: ci.max_reruns,
    rerunBackoff: ci.rerun_backoff,
    ciTimeout: ci.timeout,
    grace: Math.min(ci.grace, ci.timeout),
    settle: feedback.settle,
    maxBotRounds: feedback.max_bot_rounds,
    // A setting for Minions' own work does not extend to other people's.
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
