import type { Config } from '../../config/schema.ts';
import type { Assignment } from '../../domain/minion/state.ts';
import { isRed } from '../../domain/pull/checks.ts';
import { type DecisionResult, decide } from '../../domain/pull/decide.ts';
import type { Memory } from '../../domain/pull/memory.ts';
import type { Policy, Snapshot } from '../../domain/pull/snapshot.ts';
import { choreOfBranch } from '../../domain/queue/chores.ts';
import { isListed } from '../../forge/common/adoption.ts';
import { changesOnly, readProtection } from '../../forge/common/protected-paths.ts';
import type { Dependencies } from '../context/dependencies.ts';
import type { StepContext } from '../context/step-context.ts';
import { readLandingFacts } from '../landing/facts.ts';

export interface DecisionInput {
  minion: Assignment;
  memory: Memory;
  building: boolean;
  hasMessage: boolean;
  /** Requests from people that are not visible on the forge. */
  wishes?: Pick<Policy, 'planning' | 'clearedPlan' | 'wantsUpdate' | 'turn'>;
  /** Whether the Minion has pushed to the branch. */
  hasPushed?: boolean;
  /** The workflow's clock, which its timers use. */
  now: number;
}

/** Calls `decide`. It reads the changed paths, an open revert and the state of the base only if they matter. */
export async function decideFully(
  deps: Pick<Dependencies, 'workflows'>,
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
  // A repair must not wait for someone else to fix the base, so every failure counts as its own.
  if (pull && input.minion.repairsBase)
    pull = { ...pull, baseChecks: pull.baseChecks.filter((check) => !isRed(check)) };
  const isWithdrawn = policy.adoption?.gateOnly && !pull?.labels.includes('autoMerge');
  const decideNow = (): DecisionResult => decide({ ...snapshot, pull }, memory, policy, now);
  if (pull?.state === 'open' && mayMerge && merge.docs_only && !policy.adoption?.isForeign && !isWithdrawn)
    pull = { ...pull, isDocsOnly: await changesOnly(forge, pull, merge.docs_paths) };
  let decision = decideNow();
  if (pull && decision.unattended) {
    pull = { ...pull, protection: await readProtection(forge, pull, merge.protected_paths) };
    const { adoption } = policy;
    if (
      adoption?.trustedAuthor &&
      !(await forge.pulls.isAllBy(
        { ...pull, head: decision.memory.head?.carried?.heads[0] ?? pull.head },
        adoption.trustedAuthor,
      ))
    )
      adoption.trustedAuthor = undefined;
    decision = decideNow();
  }
  const { step } = decision;
  if (!pull || (step.do !== 'merge' && !decision.landing)) return decision;
  const isDirect = step.do === 'merge' && !step.queue && merge.up_to_date !== 'never';
  const [revert, landing] = await Promise.all([
    merge.guard_base && !input.minion.repairsBase ? forge.pulls.openRevert(pull) : undefined,
    // `input.now` is the time of the activity's first attempt, which may be long ago.
    isDirect ? readLandingFacts(deps, forge, pull, { ...input, turn: policy.turn, now: Date.now() }) : undefined,
  ]);
  pull = { ...pull, revert, landing };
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

export function policyOf(
  { ci, feedback, merge, adopt, trust, daemon, othersMustPass }: Config,
  input: DecisionInput,
): Policy {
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
      isForkOrBot: adoption.fork !== undefined || isBot(adoption.author, [...adopt.authors, ...trust.bots]),
      trustedAuthor: mergesByAuthor && (!input.hasPushed || input.memory.head?.carried) ? adoption.author : undefined,
    },
    holdRetry: daemon.poll_interval_max_secs * 1000,
    minionId: minion.id,
    building,
    hasMessage,
    requiredChecks: ci.required,
    othersMustPass,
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
    upToDate: merge.up_to_date,
    maxBatch: merge.max_batch,
    keepUpdated: merge.keep_updated,
    threshold: merge.confidence_threshold,
    mergeWithoutCi: merge.without_ci,
    watchFor: minion.options.monitorTimeoutMs,
  };
}

/** A self-hosted bot such as Renovate has an ordinary account, so the names in the config count too. */
function isBot(login: string, named: string[]): boolean {
  return /(?:\[bot\]|[-_]bot)$/i.test(login) || isListed(login, named);
}
