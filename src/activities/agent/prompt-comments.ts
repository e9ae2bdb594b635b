import type { DeliveredInput, SeenComment } from '../../domain/agent/jobs.ts';
import { readSignature } from '../../domain/posts/marker.ts';
import { withoutPostMarkup } from '../../domain/posts/quoting.ts';
import { changedAt, isFeedback, versionOf } from '../../domain/pull/comments/feedback.ts';
import { answersOf, type Comment, idOf } from '../../domain/pull/conversation.ts';
import { remarks } from '../../domain/pull/holds.ts';
import { oneLine } from '../../domain/text/format.ts';
import { withoutInvisible } from '../../domain/text/invisible.ts';
import { visibleText } from '../../forge/common/markdown.ts';
import type { PromptFeedback } from '../../prompts/render.ts';

const MAX_EARLIER = 20;
const MAX_EXCERPT = 120;

/** A comment as an agent gets it, without hidden text. */
export function forPrompt(comment: Comment): PromptFeedback {
  const signature = readSignature(comment.body);
  const author = signature && comment.standing === 'self' ? `Minion ${signature.minionId}` : comment.author;
  return {
    id: idOf(comment),
    author: comment.included ? `${author}, who has no write access; passed on by ${comment.included.by}` : author,
    body: textOf(comment),
    path: comment.thread && withoutInvisible(comment.thread.path),
    line: comment.thread?.line,
  };
}

/** The comments before this one in its thread. */
export function earlierIn(comments: Comment[], comment: Comment): PromptFeedback[] {
  const thread = comments.filter((other) => comment.thread && other.thread?.id === comment.thread.id);
  return thread
    .slice(0, Math.max(thread.indexOf(comment), 0))
    .slice(-MAX_EARLIER)
    .map(forPrompt);
}

/**
 * The last `limit` pieces of feedback and replies, oldest first. Writers' remarks have a limit of their own, so that
 * many posts by bots cannot hide one from the judge.
 */
export function forJudge(comments: Comment[], minionId: string, limit: number): Comment[] {
  const byTime = (a: Comment, b: Comment): number => a.createdAt - b.createdAt;
  const exchange = comments.filter((comment) => isFeedback(comment, minionId) || answersOf(comment).length > 0);
  const shown = new Set([...remarks(comments).slice(-limit), ...exchange.sort(byTime).slice(-limit)]);
  return comments.filter((comment) => shown.has(comment)).sort(byTime);
}

export function asSeen(comment: Comment): SeenComment {
  // What the author quoted is someone else's text, so start with the author's own words.
  const text = withoutPostMarkup(textOf(comment));
  const own = text.replace(/^ {0,3}>.*$/gm, '').trim();
  return { id: idOf(comment), version: versionOf(comment), excerpt: oneLine(own || text, MAX_EXCERPT) };
}

/** Says up to which issue comment an agent is informed once it has been given `comments`. */
export function briefing(comments: Comment[]): Pick<DeliveredInput, 'briefedUpTo' | 'briefedAt'> {
  const onIssue = comments.filter(({ channel }) => channel === 'issue');
  const briefedAt = onIssue.reduce((latest, comment) => Math.max(latest, changedAt(comment)), 0);
  return { briefedUpTo: onIssue.at(-1)?.number ?? 0, briefedAt };
}

function textOf({ body }: Comment): string {
  return visibleText(readSignature(body)?.text ?? body);
}
