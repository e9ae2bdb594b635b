import { addressesAgent, parseSlash, type SlashCommand } from '../issue/slash-syntax.ts';
import { readSignature } from '../posts/marker.ts';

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
  review?: { state: string; commit: string | undefined };
  thread?: { id: string; root: number; resolved: boolean; path: string; line: number | undefined };
}

/** A trusted comment that the agent has to answer. */
export interface Feedback extends Comment {
  id: string;
  fromPerson: boolean;
}

const PRAISE =
  'lgtm|looks? (?:good|great|fine)(?: to me)?|approved?|ship it|shipit|thanks?(?: you)?(?: a lot| so much)?|thx|ty|nice(?: work| one)?|great(?: work| job)?|good (?:work|job)|perfect|\\+1|:(?:tada|rocket|thumbsup):';
const FILLER = '[\\s.,!:;()*_\\-👍🎉🚀✅🙏💯❤]|\\uFE0F|\\p{Emoji_Modifier}';
const PLEASANTRY = new RegExp(`^(?:${PRAISE}|${FILLER})*$`, 'iu');
const MENTION = /(?<=^|\s)@[\w-]+(?:\[bot\])?/g;
const VERDICTS = ['APPROVED', 'CHANGES_REQUESTED', 'DISMISSED'];

export function idOf({ channel, number }: Pick<Comment, 'channel' | 'number'>): string {
  return `${channel}-${number}`;
}

/**
 * The trusted feedback that has no answer yet. Gru's own replies record what they answer, so this survives the loss of
 * Temporal's data. `handled` covers replies that GitHub does not show yet, or that someone deleted.
 */
export function unanswered(comments: Comment[], minionId: string, handled: string[], briefedUpTo: number): Feedback[] {
  const answered = new Set([...handled, ...answeredIn(comments)]);
  const answeredThreads = new Set(
    comments.filter((comment) => answered.has(idOf(comment))).map(({ thread }) => thread?.id),
  );
  return (
    comments
      .filter((comment) => isFeedback(comment, minionId) && !answered.has(idOf(comment)))
      .filter(({ channel, number }) => channel !== 'issue' || number > briefedUpTo)
      // A new comment does not reopen a resolved thread. Keep it if Gru has answered in that thread, and ignore it if
      // people resolved the thread without Gru.
      .filter(({ thread }) => !thread?.resolved || answeredThreads.has(thread.id))
      .map(asFeedback)
  );
}

export function answeredIn(comments: Comment[]): Set<string> {
  return new Set(comments.flatMap(answersOf));
}

/** The IDs of the feedback that a comment answers, if it is one of Gru's replies. */
export function answersOf({ standing, body }: Comment): string[] {
  return standing === 'self' ? (readSignature(body)?.marker?.answers ?? []) : [];
}

export function asFeedback(comment: Comment): Feedback {
  return { ...comment, id: idOf(comment), fromPerson: isPerson(comment) };
}

/** Whether a comment is trusted and contains something for the agent to act on. */
export function isFeedback(comment: Comment, minionId: string): boolean {
  if (comment.standing === 'stranger' || comment.review?.state === 'DISMISSED') return false;
  const command = commandIn(comment);
  if (command) return addressesAgent(command) && !isPleasantry(command.rest);
  const signature = readSignature(comment.body);
  // The only post by a Minion that counts as feedback is another Minion's review.
  const isStatusPost = signature?.marker
    ? !signature.marker.key.includes('/review-')
    : signature?.minionId === minionId;
  return !isStatusPost && !isPleasantry(signature?.text ?? comment.body);
}

export function commandIn({ channel, body }: Comment): SlashCommand | undefined {
  return channel === 'issue' || channel === 'conversation' ? parseSlash(body) : undefined;
}

/** The reviewers who requested changes. A later comment does not cancel that; an approval or a dismissal does. */
export function objectors(comments: Comment[]): string[] {
  return verdicts(comments)
    .filter(({ review }) => review?.state === 'CHANGES_REQUESTED')
    .map(({ author }) => author);
}

/** The approvals that are still a writer's latest verdict, on any commit. Branch rules count these. */
export function approvals(comments: Comment[]): Comment[] {
  return verdicts(comments).filter((comment) => comment.review?.state === 'APPROVED' && isPerson(comment));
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

/** The people who approved exactly this head. `followsHead` says whether a comment was written after its push. */
export function approvers(comments: Comment[], head: string, followsHead: (comment: Comment) => boolean): string[] {
  const counted = [...approvals(comments), ...lgtms(comments)].filter((comment) => {
    if (comment.review) return comment.review.commit === head;
    return comment.channel === 'conversation' && followsHead(comment);
  });
  return [...new Set(counted.map(({ author }) => author))];
}

function verdicts(comments: Comment[]): Comment[] {
  const latest = new Map<string, Comment>();
  for (const comment of comments) {
    const isVerdict = VERDICTS.includes(comment.review?.state ?? '');
    if (isVerdict && comment.standing !== 'stranger') latest.set(comment.author, comment);
  }
  return [...latest.values()];
}

function isLgtm(comment: Comment): boolean {
  const { body, review } = comment;
  if (review && review.state !== 'COMMENTED') return false;
  return isPerson(comment) && isPleasantry(body) && /lgtm/i.test(body.replace(MENTION, ''));
}

export function isPerson({ standing, author, body }: Comment): boolean {
  return (standing === 'writer' || standing === 'self') && !author.endsWith('[bot]') && !readSignature(body);
}

function isPleasantry(text: string): boolean {
  // A comment that is only a mention asks for attention, so it is not a pleasantry.
  const trimmed = text.replace(MENTION, '').trim() || text.trim();
  return trimmed.length <= 80 && PLEASANTRY.test(trimmed);
}
