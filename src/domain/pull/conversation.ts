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
export function unanswered(remarks: Comment[], minionId: string, handled: string[], briefedUpTo: number): Feedback[] {
  const answered = new Set([...handled, ...answeredIn(remarks)]);
  const joined = new Set(remarks.filter((remark) => answered.has(idOf(remark))).map(({ thread }) => thread?.id));
  return (
    remarks
      .filter((remark) => isFeedback(remark, minionId) && !answered.has(idOf(remark)))
      .filter(({ channel, number }) => channel !== 'issue' || number > briefedUpTo)
      // A new comment does not reopen a resolved thread. Keep it if Gru has answered in that thread, and ignore it if
      // people resolved the thread without Gru.
      .filter(({ thread }) => !thread?.resolved || joined.has(thread.id))
      .map(asFeedback)
  );
}

export function answeredIn(remarks: Comment[]): Set<string> {
  return new Set(remarks.flatMap(answersOf));
}

/** The IDs of the feedback that a comment answers, if it is one of Gru's replies. */
export function answersOf({ standing, body }: Comment): string[] {
  return standing === 'self' ? (readSignature(body)?.marker?.answers ?? []) : [];
}

export function asFeedback(remark: Comment): Feedback {
  return { ...remark, id: idOf(remark), fromPerson: isPerson(remark) };
}

/** Whether a comment is trusted and contains something for the agent to act on. */
export function isFeedback(remark: Comment, minionId: string): boolean {
  if (remark.standing === 'stranger' || remark.review?.state === 'DISMISSED') return false;
  const command = commandIn(remark);
  if (command) return addressesAgent(command) && !isPleasantry(command.rest);
  const signature = readSignature(remark.body);
  // The only post by a Minion that counts as feedback is another Minion's review.
  const isBookkeeping = signature?.marker
    ? !signature.marker.key.includes('/review-')
    : signature?.minionId === minionId;
  return !isBookkeeping && !isPleasantry(signature?.text ?? remark.body);
}

export function commandIn({ channel, body }: Comment): SlashCommand | undefined {
  return channel === 'issue' || channel === 'conversation' ? parseSlash(body) : undefined;
}

/** The reviewers who requested changes. A later comment does not cancel that; an approval or a dismissal does. */
export function objectors(remarks: Comment[]): string[] {
  return verdicts(remarks)
    .filter(({ review }) => review?.state === 'CHANGES_REQUESTED')
    .map(({ author }) => author);
}

/** The approvals that are still a writer's latest verdict, on any commit. Branch rules count these. */
export function approvals(remarks: Comment[]): Comment[] {
  return verdicts(remarks).filter((remark) => remark.review?.state === 'APPROVED' && isPerson(remark));
}

/** The `LGTM` comments whose author has not since requested changes or had a review dismissed. */
export function lgtms(remarks: Comment[]): Comment[] {
  const takenBack = new Map<string, number>();
  for (const { author, createdAt, review } of remarks)
    if (review?.state === 'CHANGES_REQUESTED' || review?.state === 'DISMISSED')
      takenBack.set(author, Math.max(createdAt, takenBack.get(author) ?? 0));
  return remarks.filter((remark) => isLgtm(remark) && remark.createdAt > (takenBack.get(remark.author) ?? -Infinity));
}

/** The people who approved exactly this head. `followsHead` says whether a comment was written after its push. */
export function approvers(remarks: Comment[], head: string, followsHead: (remark: Comment) => boolean): string[] {
  const counted = [...approvals(remarks), ...lgtms(remarks)].filter((remark) => {
    if (remark.review) return remark.review.commit === head;
    return remark.channel === 'conversation' && followsHead(remark);
  });
  return [...new Set(counted.map(({ author }) => author))];
}

function verdicts(remarks: Comment[]): Comment[] {
  const latest = new Map<string, Comment>();
  for (const remark of remarks) {
    const isVerdict = VERDICTS.includes(remark.review?.state ?? '');
    if (isVerdict && remark.standing !== 'stranger') latest.set(remark.author, remark);
  }
  return [...latest.values()];
}

function isLgtm(remark: Comment): boolean {
  const { body, review } = remark;
  if (review && review.state !== 'COMMENTED') return false;
  return isPerson(remark) && isPleasantry(body) && /lgtm/i.test(body.replace(MENTION, ''));
}

export function isPerson({ standing, author, body }: Comment): boolean {
  return (standing === 'writer' || standing === 'self') && !author.endsWith('[bot]') && !readSignature(body);
}

function isPleasantry(text: string): boolean {
  // A comment that is only a mention asks for attention, so it is not a pleasantry.
  const trimmed = text.replace(MENTION, '').trim() || text.trim();
  return trimmed.length <= 80 && PLEASANTRY.test(trimmed);
}
