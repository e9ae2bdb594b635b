import { asFeedback, isFeedback, isForAgent } from '../pull/comments/feedback.ts';
import { withIncluded } from '../pull/comments/included.ts';
import { answeredIn, type Comment, type Feedback } from '../pull/conversation.ts';

/**
 * The comments that are meant for a Minion's agent or that it has answered, oldest first. `ownLogins` are the accounts
 * that stand for the Minion.
 */
export function listedFeedback(
  comments: Comment[],
  minionId: string,
  ownLogins: string[],
): (Feedback & { answered: boolean })[] {
  const answered = answeredIn(comments);
  return withIncluded(comments)
    .filter((comment) => isFeedback(comment, minionId))
    .map(asFeedback)
    .map((item) => ({ ...item, answered: answered.has(item.id) }))
    .filter((item) => item.answered || isForAgent(item, [minionId, ...ownLogins]))
    .sort((a, b) => a.createdAt - b.createdAt);
}
