import { plural } from '../../text/format.ts';
import { headApprovals } from '../consent.ts';
import { idOf } from '../conversation.ts';
import type { MergeMethod } from '../snapshot.ts';
import { act, type BranchUpdate, block, type Decision, nextPollAt, type Situation, wait } from '../steps.ts';
import { isGateOnly } from './gate-only.ts';

const MAX_FAILED_UPDATES = 2;
const PREFERRED: MergeMethod[] = ['squash', 'merge', 'rebase'];

/** The configured merge method if the repository allows it, or else the first allowed one. */
export function mergeMethod({ pull, policy }: Situation): MergeMethod {
  const wanted = policy.method ? [policy.method, ...PREFERRED] : PREFERRED;
  return wanted.find((method) => pull.rules.methods.includes(method)) ?? policy.method ?? 'squash';
}

/** Prefers a merge, which rewrites no commits. Rebases only if GitHub will rebase, which allows no merge commit. */
export function howToUpdate(situation: Situation): BranchUpdate {
  const rebases = mergeMethod(situation) === 'rebase' && !situation.policy.adoption;
  return {
    method: rebases ? 'rebase' : 'merge',
    baseHead: situation.pull.baseHead,
    approvals: headApprovals(situation).map(idOf),
  };
}

/** Handles `/gru rebase`. Gru must not rewrite an adopted pull request's commits, so there it merges the base in. */
export function askedUpdate(situation: Situation): Decision | undefined {
  const { pull, policy } = situation;
  if (!policy.wantsUpdate || isGateOnly(pull, policy)) return undefined;
  const method = policy.adoption ? 'merge' : 'rebase';
  return act(
    { do: 'update-branch', ...howToUpdate(situation), method },
    'update-branch',
    `Bringing in ${pull.base}, as asked`,
  );
}

/** Updates the branch, or blocks after too many failed attempts. `why` says why the update is needed. */
export function updateBranch(why: string, situation: Situation): Decision {
  const { memory } = situation;
  if (memory.failedUpdates >= MAX_FAILED_UPDATES) {
    return block('update-branch', {
      reason: `${why}, and ${plural(memory.failedUpdates, 'attempt')} to resolve that failed`,
      needs: 'Resolve the conflict and push, or say how to.',
      until: 'no-conflict',
    });
  }
  return act({ do: 'update-branch', ...howToUpdate(situation) }, 'update-branch', `${why}; updating the branch`);
}

/** Updates a branch that GitHub calls out of date, unless git has shown that it is up to date. */
export function catchUp(why: string, situation: Situation): Decision {
  const { pull, head, policy, now } = situation;
  if (head.contains?.baseHead !== pull.baseHead) return updateBranch(why, situation);
  if (now < head.contains.at + policy.ciTimeout) {
    const until = nextPollAt(head.contains.at, now);
    return wait('update-branch', 'The branch is up to date; waiting for GitHub to notice', { until });
  }
  return block('update-branch', {
    reason: `GitHub keeps saying that the branch is out of date, though it contains all of ${pull.base}`,
    needs: 'Close and reopen the pull request, or push to it, so that GitHub looks again.',
    until: 'no-conflict',
  });
}
