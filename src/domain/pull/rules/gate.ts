import { formatDuration } from '../../core/duration.ts';
import { listOf, plural } from '../../text/format.ts';
import type { CiState } from '../ci-state.ts';
import { approvedBy } from '../consent.ts';
import { approvals, botApprovals, objectors } from '../conversation.ts';
import { act, block, type Decision, nextPollAt, type Situation, wait } from '../steps.ts';
import { catchUp } from './branch.ts';
import { decideCi } from './ci.ts';
import { decideFeedback } from './feedback.ts';
import { decideHold } from './holds.ts';
import { awaitPerson, awaitReviewService } from './pending-checks.ts';

/** The merge gate: returns the step for the first rule that holds the pull request back, or undefined if all pass. */
export function decideGate(ci: CiState, situation: Situation): Decision | undefined {
  return (
    decideFeedback(situation) ??
    conflict(situation) ??
    decideCi(ci, situation) ??
    draft(ci, situation) ??
    decideHold(situation) ??
    reviews(ci, situation) ??
    awaitPerson(ci, situation) ??
    awaitReviewService(situation) ??
    branchRules(situation)
  );
}

/** This rule comes before CI, because GitHub starts no runs for a pull request with conflicts. */
function conflict(situation: Situation): Decision | undefined {
  const { pull } = situation;
  return pull.mergeable === 'conflict' ? catchUp(`The branch conflicts with ${pull.base}`, situation) : undefined;
}

function draft(ci: CiState, { pull, memory, policy }: Situation): Decision | undefined {
  if (!memory.markedReady) {
    const why = ci.is === 'green' ? 'CI is green' : 'No check is red or running';
    return act({ do: 'mark-ready', noCi: ci.is === 'no-ci' }, 'ci', `${why}; marking the pull request ready`);
  }
  return pull.draft
    ? wait(
        'review',
        policy.adoption
          ? 'Waiting until the draft is marked ready'
          : 'Someone made the pull request a draft again; waiting until it is ready',
      )
    : undefined;
}

function reviews(ci: CiState, situation: Situation): Decision | undefined {
  const { snapshot, pull, policy } = situation;
  const against = objectors(snapshot.comments);
  if (against.length > 0)
    return wait('review', `Waiting for ${listOf(against)} to review again after asking for changes`);
  if (pull.rules.resolvedThreads && pull.unresolvedThreads > 0) {
    return wait(
      'review',
      `Waiting for ${plural(pull.unresolvedThreads, 'thread')} to be resolved, as ${pull.base} requires`,
    );
  }
  if (pull.reviewRequired || !hasRequiredApprovals(situation)) {
    return wait('approval', `Waiting for the approving review that ${pull.base} requires`);
  }
  if (ci.is === 'no-ci' && !policy.mergeWithoutCi && approvedBy(situation).length === 0) {
    return wait('approval', 'This repository has no CI; waiting for a person to approve');
  }
  return undefined;
}

/** A bot's approval counts for a branch rule only if the forge accepts it. */
function hasRequiredApprovals({ snapshot: { comments }, pull }: Situation): boolean {
  const byPeople = approvals(comments).length;
  if (pull.reviewsApproved || byPeople >= pull.rules.approvals) return true;
  // Under a ruleset GitHub may give no review decision. Its merge state then says whether the rule is met.
  return byPeople + botApprovals(comments) >= pull.rules.approvals && pull.mergeState !== 'blocked';
}

function branchRules(situation: Situation): Decision | undefined {
  const { pull, head, policy, now } = situation;
  const since = head.unclearSince ?? now;
  // A merge queue brings the branch up to date itself, and refuses what breaks a rule.
  const state = pull.rules.queue ? 'ok' : pull.mergeState;
  // A branch that is behind is updated only when it is about to merge.
  if ((state === 'ok' || state === 'behind') && pull.mergeable === 'yes') return undefined;
  if (state === 'blocked' && now >= since + policy.grace) {
    return block('merge', {
      reason: `A rule of ${pull.base} that Gru cannot see holds the merge back`,
      needs: "The pull request's merge box names it. The Minion goes on by itself when it is met.",
      until: 'rules-met',
    });
  }
  if (state !== 'blocked' && now >= since + policy.ciTimeout) {
    return block('merge', {
      reason: `GitHub has not said for ${formatDuration(policy.ciTimeout)} whether the pull request can merge`,
      needs: 'Push to the pull request, so that GitHub looks again, or merge it yourself.',
      until: 'no-conflict',
    });
  }
  return wait('merge', 'Waiting for GitHub to say whether the pull request can merge', {
    until: nextPollAt(since, now),
  });
}
