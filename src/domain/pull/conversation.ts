import { parseSlash, type SlashCommand } from '../issue/slash-syntax.ts';
import { readSignature } from '../posts/marker.ts';
import { isPraise, MENTION } from './comments/praise.ts';

export type Channel = 'issue' | 'conversation' | 'review' | 'thread';

/** A comment or review on the issue or the pull request. */
export interface Comment {
  channel: Channel;
  /** GitHub's ID for the comment. It is unique only within a channel. */
  number: number;
  author: string;
  /**
   * How far the author is trusted. `self`: the account that Gru runs as, which a person may also use. `writer`: has
   * write access. `bot`: is listed in `trust.bots`. `stranger`: anyone else.
   */
  standing: 'self' | 'writer' | 'bot' | 'stranger';
  body: string;
  url: string;
  createdAt: number;
  editedAt?: number | undefined;
  /** Someone has hidden (minimized) it. */
  isHidden?: boolean;
  /** For a stranger's comment: the latest 👍 by a person with write access. */
  thumbsUp?: { by: string; at: number } | undefined;
  /** For a stranger's comment: the writer who passed this text on. `withIncluded` sets it. */
  included?: { by: string; at: number } | undefined;
  review?: { state: string; commit: string | undefined };
  thread?: { id: string; root: number; resolved: boolean; path: string; line: number | undefined };
}

/** A trusted comment that the agent has to answer. */
export interface Feedback extends Comment {
  id: string;
  fromPerson: boolean;
}

const VERDICTS = ['APPROVED', 'CHANGES_REQUESTED', 'DISMISSED'];

export function idOf({ channel, number }: Pick<Comment, 'channel' | 'number'>): string {
  return `${channel}-${number}`;
}

export function answeredIn(comments: Comment[]): Set<string> {
  return new Set(comments.flatMap(answersOf));
}

/** The IDs of the feedback that a comment answers, if it is one of Gru's replies. */
export function answersOf({ standing, body }: Comment): string[] {
  return standing === 'self' ? (readSignature(body)?.marker?.answers ?? []) : [];
}

/** Most commands count only in a conversation. A hold can also be set or lifted in a review or a thread. */
export function commandIn(comment: Comment): SlashCommand | undefined {
  const command = parseSlash(comment.body);
  return isInConversation(comment) || command?.verb === 'hold' || command?.verb === 'unhold' ? command : undefined;
}

export function isInConversation({ channel }: Comment): boolean {
  return channel === 'issue' || channel === 'conversation';
}

/** The reviewers who requested changes. A later comment does not cancel that; an approval or a dismissal does. */
export function objectors(comments: Comment[]): string[] {
  return verdicts(comments)
    .filter(({ review }) => review?.state === 'CHANGES_REQUESTED')
    .map(({ author }) => author);
}

/** The approvals that are still a writer's latest verdict, on any commit. A bot's approval is not one of them. */
export function approvals(comments: Comment[]): Comment[] {
  return verdicts(comments).filter((comment) => comment.review?.state === 'APPROVED' && isPerson(comment));
}

/** The number of bots whose latest verdict is an approval. Only a branch rule can count these. */
export function botApprovals(comments: Comment[]): number {
  const reviews = comments.filter((comment) => comment.standing === 'bot' || comment.author.endsWith('[bot]'));
  return latestVerdicts(reviews).filter(({ review }) => review?.state === 'APPROVED').length;
}

/** The `LGTM` comments whose author has not since requested changes or had a review dismissed. */
export function lgtms(comments: Comment[]): Comment[] {
  const withdrawnAt = new Map<string, number>();
  for (const { author, createdAt, review } of comments)
    if (review?.state === 'CHANGES_REQUESTED' || review?.state === 'DISMISSED')
      withdrawnAt.set(author, Math.max(createdAt, withdrawnAt.get(author) ?? 0));
  return comments.filter(
    (comment) => isLgtm(comment) && comment.createdAt > (withdrawnAt.get(comment.author) ?? -Infinity),
  );
}

/** The approvals of exactly these heads. `followsHead` says whether a comment was written after their push. */
export function approvalsOf(
  comments: Comment[],
  heads: string[],
  followsHead: (comment: Comment) => boolean,
): Comment[] {
  return [...approvals(comments), ...lgtms(comments)].filter((comment) => {
    if (comment.review) return heads.includes(comment.review.commit ?? '');
    return comment.channel === 'conversation' && followsHead(comment);
  });
}

function verdicts(comments: Comment[]): Comment[] {
  return latestVerdicts(comments.filter(({ standing }) => standing !== 'stranger'));
}

function latestVerdicts(comments: Comment[]): Comment[] {
  const reviews = comments.filter(({ review }) => VERDICTS.includes(review?.state ?? ''));
  return [...new Map(reviews.map((comment) => [comment.author, comment])).values()];
}

function isLgtm(comment: Comment): boolean {
  const { body, review } = comment;
  if (review && review.state !== 'COMMENTED') return false;
  return isPerson(comment) && !comment.isHidden && isPraise(body) && /lgtm/i.test(body.replace(MENTION, ''));
}

export function isPerson({ standing, author, body }: Comment): boolean {
  return (standing === 'writer' || standing === 'self') && !author.endsWith('[bot]') && !readSignature(body);
}
