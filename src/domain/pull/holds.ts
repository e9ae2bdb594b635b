import { matchesGlob } from '../text/glob.ts';
import { isPraise } from './comments/praise.ts';
import { asksToWait, saysGoAhead } from './comments/wait-phrases.ts';
import {
  answeredIn,
  answersOf,
  approvals,
  type Comment,
  commandIn,
  idOf,
  isInConversation,
  isPerson,
  lgtms,
} from './conversation.ts';
import type { Memory } from './memory.ts';

/** A writer's request not to merge. */
export interface Hold {
  /** Names the request in a marker and in `handled`. */
  key: string;
  by: string;
  /** Gru has said on the forge that the merge is held. */
  isAnnounced: boolean;
}

/** The forge rounds its times down to this. */
const SECOND = 1000;

export function holdKey(commentId: string): string {
  return `hold:${commentId}`;
}

/**
 * The requests to wait that nobody has lifted. `/gru unhold` lifts every earlier one, and only it lifts a `/gru hold`.
 * One in plain words is also lifted by a writer who says to go ahead, or by its own author's approval. Someone else's
 * approval does not lift it, whatever its text, since that person may not have seen the request.
 */
export function activeHolds(
  comments: Comment[],
  { handled, reportedHold }: Pick<Memory, 'handled' | 'reportedHold'>,
): Hold[] {
  const recorded = new Set([...handled, ...answeredIn(comments)]);
  const said = comments.filter((comment) => isPerson(comment) && !comment.isHidden);
  const approving = [...approvals(comments), ...lgtms(comments)];
  const unholds = said.filter((comment) => commandIn(comment)?.verb === 'unhold');
  const requests = said.filter((comment) => recorded.has(holdKey(idOf(comment))) || isRequest(comment));
  if (requests.length === 0 && !reportedHold) return [];
  const goAheads = said.filter(
    (comment) => !requests.includes(comment) && comment.review?.state !== 'APPROVED' && saysGoAhead(comment.body),
  );

  const holds = requests.flatMap((request): Hold[] => {
    const key = holdKey(idOf(request));
    const isCommand = commandIn(request)?.verb === 'hold';
    // A person may write "wait" and approve at once. If Gru then said that it would wait, it has to.
    const announcement = comments.find((comment) => answersOf(comment).includes(key));
    const announcedAt = announcement?.createdAt ?? (recorded.has(key) ? Infinity : 0);
    const own = approving.filter(({ author, createdAt }) => author === request.author && createdAt >= announcedAt);
    const lifts = isCommand ? unholds : [...unholds, ...goAheads, ...own];
    if (lifts.some((lift) => isLater(lift, request))) return [];
    // A command in a conversation gets a reaction, so it needs no comment.
    return [{ key, by: request.author, isAnnounced: (isCommand && isInConversation(request)) || recorded.has(key) }];
  });
  if (!reportedHold) return holds;
  const { at, fromOperator } = reportedHold;
  const wasHeard = ({ createdAt }: Comment): boolean => createdAt <= at;
  const lastRemark = remarks(comments).findLast(wasHeard);
  // The agent may only have repeated a known request, unless that was lifted and a writer has said more since.
  const isSuperseded = (request: Comment): boolean =>
    [...unholds, ...goAheads].some((lift) => lastRemark && isLater(lift, request) && isLater(lastRemark, lift));
  if (!fromOperator && !requests.filter(wasHeard).every(isSuperseded)) return holds;
  const by = fromOperator ? 'the operator' : (lastRemark?.author ?? 'the author of the issue');
  const lifts = [...unholds, ...goAheads, ...approving.filter(({ author }) => author === by)];
  if (lifts.some(({ createdAt }) => createdAt + SECOND > at)) return holds;
  const key = holdKey(`report-${at}`);
  return [...holds, { key, by, isAnnounced: recorded.has(key) }];
}

/** What people with write access have said, other than praise and bare commands to Gru. Oldest first. */
export function remarks(comments: Comment[]): Comment[] {
  return comments
    .filter((comment) => isPerson(comment) && !comment.isHidden && !isPraise(commandIn(comment)?.rest ?? comment.body))
    .sort((a, b) => a.createdAt - b.createdAt);
}

/** The labels that match one of `merge.hold_labels`, whole or in one part, as `status: blocked` and `do-not-merge/hold` do. */
export function holdLabels(names: string[], patterns: string[]): string[] {
  const wanted = patterns.map(letters);
  return names.filter((name) =>
    [name, ...name.split(/[:/]|^[A-Z]-/)].some((part, index) =>
      // An emoji label has no letters, so compare it as it is.
      letters(part) === ''
        ? index === 0 && patterns.includes(name)
        : wanted.some((pattern) => matchesGlob(letters(part), pattern)),
    ),
  );
}

function letters(text: string): string {
  return text.replace(/[^\p{L}\p{N}*]/gu, '');
}

function isRequest(comment: Comment): boolean {
  const command = commandIn(comment);
  return command?.verb === 'hold' || (command?.verb !== 'unhold' && asksToWait(comment.body));
}

/** Times are whole seconds. Within one second, only comments of the same channel have a known order. */
function isLater(comment: Comment, than: Comment): boolean {
  const at = than.editedAt ?? than.createdAt;
  if (comment.createdAt !== at) return comment.createdAt > at;
  return !than.editedAt && comment.channel === than.channel && comment.number > than.number;
}
