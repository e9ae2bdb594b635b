import { readSignature } from '../../posts/marker.ts';
import { type Comment, commandIn, isPerson } from '../conversation.ts';

/**
 * Sets `included` on each stranger's comment that a writer has passed on, with `/gru include` or with a 👍 on an answer
 * to one of Gru's questions. An edit after that withdraws it, since the writer approved only the text that they saw.
 */
export function withIncluded(comments: Comment[]): Comment[] {
  const found = new Map<Comment, NonNullable<Comment['included']>>();
  const askedAt = comments.reduce(
    (first, each) => (isQuestion(each) ? Math.min(first, each.createdAt) : first),
    Infinity,
  );
  for (const comment of comments) {
    const { thumbsUp, createdAt } = comment;
    if (thumbsUp && canBeIncluded(comment, thumbsUp.at) && createdAt >= askedAt) found.set(comment, thumbsUp);
  }
  for (const command of comments.filter(isIncludeCommand))
    for (const comment of includedBy(command, comments))
      if (!found.has(comment)) found.set(comment, { by: command.author, at: command.createdAt });
  return comments.map((comment) => (found.has(comment) ? { ...comment, included: found.get(comment) } : comment));
}

/**
 * The comments that one `/gru include` passes on: those that it links to, or else those that one stranger wrote since
 * Gru's last question. If several strangers wrote, the command has to name one.
 */
export function includedBy(command: Comment, comments: Comment[]): Comment[] {
  const words = (commandIn(command)?.rest ?? '').toLowerCase().split(/[\s,<>()]+/);
  const eligible = (comment: Comment): boolean => canBeIncluded(comment, command.createdAt);
  const links = words.filter((word) => word.includes('://'));
  if (links.length > 0) return comments.filter((each) => links.includes(each.url.toLowerCase()) && eligible(each));

  const earlier = comments.filter(({ channel, number }) => channel === command.channel && number < command.number);
  const start = earlier.findLastIndex(isQuestion);
  const names = words.filter((word) => word.startsWith('@'));
  const written = earlier
    .slice(start + 1)
    .filter(({ standing, isHidden, author }) => standing === 'stranger' && !isHidden && !author.endsWith('[bot]'))
    .filter(({ author }) => names.length === 0 || names.includes(`@${author.toLowerCase()}`));
  // Without a question there is no limit to how far back the writer has read, so take only the last comment.
  const meant = start < 0 ? written.slice(-1) : written;
  return names.length > 0 || new Set(meant.map(({ author }) => author)).size === 1 ? meant.filter(eligible) : [];
}

function isIncludeCommand(comment: Comment): boolean {
  return isPerson(comment) && !comment.editedAt && !comment.isHidden && commandIn(comment)?.verb === 'include';
}

/** Times are whole seconds, so an edit in the same second as the approval may have come after it. */
function canBeIncluded({ standing, review, isHidden, editedAt }: Comment, approvedAt: number): boolean {
  return standing === 'stranger' && !review && !isHidden && (editedAt ?? -Infinity) < approvedAt;
}

function isQuestion({ standing, body }: Comment): boolean {
  return standing === 'self' && /\/(?:blocked-|plan)/.test(readSignature(body)?.marker?.key ?? '');
}
