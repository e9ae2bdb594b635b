import { digest } from '../../core/digest.ts';
import { addressesAgent } from '../../issue/slash-syntax.ts';
import { readSignature } from '../../posts/marker.ts';
import {
  answeredIn,
  type Comment,
  commandIn,
  type Feedback,
  idOf,
  isInConversation,
  isPerson,
} from '../conversation.ts';
import type { Memory } from '../memory.ts';
import { isForOthers } from './addressee.ts';
import { isBotChatter } from './bot-chatter.ts';
import { isPraise } from './praise.ts';

/** The part of a Minion's memory that says which comments are dealt with. */
export type Progress = Pick<Memory, 'handled' | 'briefedUpTo' | 'briefedAt' | 'leftAlone' | 'leftAloneUpTo'>;

export const NO_PROGRESS: Progress = { handled: [], briefedUpTo: 0 };

/** Whether a comment is trusted and says something that an agent should know. */
export function isFeedback(comment: Comment, minionId: string): boolean {
  if (comment.isHidden || comment.review?.state === 'DISMISSED') return false;
  if (comment.standing === 'stranger') return comment.included !== undefined && !isPraise(comment.body);
  const command = commandIn(comment);
  // A review or a thread is about the code, so the agent also gets the text after a command there.
  if (command) return (addressesAgent(command) || !isInConversation(comment)) && !isPraise(command.rest);
  const signature = readSignature(comment.body);
  // The only post by a Minion that counts as feedback is another Minion's review.
  const isStatusPost = signature?.marker
    ? !signature.marker.key.includes('/review-')
    : signature?.minionId === minionId;
  return !isStatusPost && !isPraise(signature?.text ?? comment.body);
}

/**
 * The trusted feedback that has no answer yet. Gru's own replies record what they answer, so this survives the loss of
 * Temporal's data. `progress` covers replies that GitHub does not show yet or that someone deleted, and comments that
 * needed no reply.
 */
export function unanswered(comments: Comment[], minionId: string, progress: Progress): Feedback[] {
  const answered = new Set([...progress.handled, ...answeredIn(comments)]);
  const answeredThreads = new Set(
    comments.filter((comment) => answered.has(idOf(comment))).map(({ thread }) => thread?.id),
  );
  const leftAlone = new Set(progress.leftAlone?.map(({ version }) => version));
  return (
    comments
      .filter((comment) => !answered.has(idOf(comment)) && isFeedback(comment, minionId))
      .filter((comment) => !wasBriefed(comment, progress))
      .filter((comment) => changedAt(comment) > (progress.leftAloneUpTo ?? -1) && !leftAlone.has(versionOf(comment)))
      // A new comment does not reopen a resolved thread. Keep it if Gru has answered in that thread, and ignore it if
      // people resolved the thread without Gru.
      .filter(({ thread }) => !thread?.resolved || answeredThreads.has(thread.id))
      .map(asFeedback)
  );
}

/** Whether the feedback is a reason to start an agent. `ownNames` are the logins that stand for the Minion. */
export function isForAgent(item: Feedback, ownNames: string[]): boolean {
  if (item.standing === 'bot') return !isBotChatter(item);
  const isExplicit = item.included || item.review?.state === 'CHANGES_REQUESTED' || commandIn(item);
  return Boolean(isExplicit) || !isForOthers(item.body, ownNames);
}

export function asFeedback(comment: Comment): Feedback {
  return { ...comment, id: idOf(comment), fromPerson: isPerson(comment) || comment.included !== undefined };
}

/** Names a comment together with its present text. */
export function versionOf(comment: Comment): string {
  return `${idOf(comment)}@${digest(comment.body)}`;
}

/** When the comment's present text became feedback. */
export function changedAt({ createdAt, editedAt, included }: Comment): number {
  return Math.max(createdAt, editedAt ?? 0, included?.at ?? 0);
}

/** Whether an agent got this text of an issue comment together with the issue. Such a comment needs no reply. */
function wasBriefed(comment: Comment, { briefedUpTo, briefedAt }: Progress): boolean {
  if (comment.channel !== 'issue' || comment.number > briefedUpTo) return false;
  if (!comment.editedAt && !comment.included) return true;
  return briefedAt === undefined ? !comment.included : changedAt(comment) <= briefedAt;
}
