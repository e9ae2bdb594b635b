import { changedAt } from '../comments/feedback.ts';
import { isOptedIn } from '../consent.ts';
import { approvals, type Comment, type Feedback, lgtms } from '../conversation.ts';
import type { Policy, Pull } from '../snapshot.ts';
import { act, type Decision, type Situation, wait } from '../steps.ts';

// A gate-only pull request gets the usual decisions, except that every step that would change it becomes a wait.

export function isGateOnly(pull: Pull | undefined, { adoption }: Policy): boolean {
  return adoption?.isDefaultBranch === true || (adoption?.gateOnly === true && !pull?.labels.includes('adopt'));
}

/** The feedback since the last approval. No agent replies in gate-only mode, so a later approval settles a comment. */
export function sinceLastApproval(feedback: Feedback[], comments: Comment[]): Feedback[] {
  const approving = [...approvals(comments), ...lgtms(comments)];
  const last = approving.reduce((latest, { createdAt }) => Math.max(latest, createdAt), 0);
  return feedback.filter((item) => changedAt(item) >= last && item.review?.state !== 'APPROVED');
}

export function limitToGateOnly(decision: Decision, situation: Situation): Decision {
  const { pull, policy, feedback } = situation;
  if (!isGateOnly(pull, policy)) return decision;
  if (!policy.askedToMerge && !isOptedIn(situation) && !pull.inQueue)
    return act({ do: 'abandon' }, 'tidy', 'Nobody asks any more for it to be merged');
  const checksOf = [pull.head];
  switch (decision.step.do) {
    case 'answer-feedback':
      return wait(
        'review',
        policy.hasMessage
          ? 'It has no agent to hear the message; `gru adopt` gives it one, and `gru abandon` ends it'
          : `Waiting for an approval that follows what ${feedback.at(-1)?.author} said`,
      );
    case 'update-branch':
      return wait('review', `Waiting for someone to bring the branch up to date with ${pull.base}`);
    case 'fix-ci':
    case 'rerun':
    case 'report-red-base':
      return wait('ci', 'CI is red; waiting for someone to mend it', { checksOf });
    default:
      return decision;
  }
}
