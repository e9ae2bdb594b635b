import { listOf, plural, shortSha } from '../../text/format.ts';
import { isRed, namesOf } from '../checks.ts';
import { act, block, type Decision, nextPollAt, type Situation, wait } from '../steps.ts';
import { howToUpdate, mergeMethod } from './branch.ts';

const MAX_REFUSALS = 3;
/** GitHub gives this refusal when another merge lands at the same moment, which is common on a busy branch. */
const BASE_MOVED = /base branch was modified/i;
const MAX_RACES = 10;
const REFUSAL_BACKOFF = 2000;

/** Decides what to do when a head that Gru put in the merge queue is no longer in the queue. */
export function decideEjection(situation: Situation): Decision | undefined {
  const { pull, head, memory, policy, now } = situation;
  if (head.enqueuedAt === undefined) return undefined;
  // The gate resolves the conflict, and the new head is then queued again.
  if (pull.mergeable === 'conflict') return undefined;
  const { ejection } = pull;
  const isNew = ejection && ejection.id !== memory.seenEjection && !/^merged$/i.test(ejection.reason);
  const unclear = !isNew || (/conflict/i.test(ejection.reason) && pull.mergeable === 'unknown');
  if (unclear && now < head.enqueuedAt + policy.ciTimeout) {
    return wait('merge', 'Waiting for word from the merge queue', { until: nextPollAt(head.enqueuedAt, now) });
  }
  if (!isNew) {
    const reason = 'The pull request is no longer in the merge queue, and GitHub does not say why';
    return act(
      { do: 'note-ejection', block: { reason, needs: 'Resume the Minion to queue it again.' } },
      'merge',
      reason,
    );
  }
  const checks = namesOf(ejection.checks.filter(isRed));
  if (ejection.commit && checks.length > 0 && memory.ejections < policy.maxFixAttempts) {
    return act(
      { do: 'fix-ci', commit: ejection.commit, checks, mayBeFlaky: false, ejection: howToUpdate(situation) },
      'fix-ci',
      `Fixing ${listOf(checks)}, which failed in the merge queue`,
    );
  }
  const tried = memory.ejections > 0 ? ` after ${plural(memory.ejections, 'fix attempt')}` : '';
  const why = {
    reason: `The merge queue dropped the pull request${tried} (${ejection.reason})`,
    needs: 'Say what to change, or resume the Minion to queue it again.',
    failingCommit: checks.length > 0 ? ejection.commit : undefined,
  };
  return act({ do: 'note-ejection', block: why }, 'merge', why.reason);
}

/** Merges a pull request that may merge. `why` says who or what allowed it. */
export function merge(why: string, situation: Situation): Decision {
  const { pull, head, policy, now } = situation;
  if (pull.revert) {
    const reason = `Merges into ${pull.base} are held until it is green again, or the revert #${pull.revert} is decided on`;
    return wait('merge', reason, { checksOf: [pull.base], until: now + (policy.holdRetry ?? policy.ciTimeout) });
  }
  const { refusal } = head;
  if (refusal && refusal.count >= (BASE_MOVED.test(refusal.reason) ? MAX_RACES : MAX_REFUSALS)) {
    return block('merge', {
      reason: `GitHub refuses the merge: ${refusal.reason.replace(/\.$/, '')}`,
      needs: 'Fix the cause that GitHub names and resume the Minion, or merge the pull request yourself.',
    });
  }
  const until = refusal ? refusal.at + REFUSAL_BACKOFF * refusal.count ** 2 : now;
  if (now < until) return wait('merge', `GitHub refused the merge; trying again. ${refusal?.reason}`, { until });
  const { queue } = pull.rules;
  return act(
    { do: 'merge', head: pull.head, method: mergeMethod(situation), queue },
    'merge',
    `${why}; ${queue ? 'queueing' : 'merging'} ${shortSha(pull.head)}`,
  );
}
