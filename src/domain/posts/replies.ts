import type { SeenComment } from '../agent/jobs.ts';
import type { WorkReport } from '../agent/reports.ts';
import type { Assignment } from '../minion/state.ts';
import { changedAt, versionOf } from '../pull/comments/feedback.ts';
import { asksToWait, saysGoAhead } from '../pull/comments/wait-phrases.ts';
import { type Feedback, isPerson } from '../pull/conversation.ts';
import { holdKey } from '../pull/holds.ts';
import type { Answers } from '../pull/memory.ts';
import { listOf, oneLine, paragraphs, shortSha } from '../text/format.ts';
import { holdNote } from './hold.ts';
import { type Post, post } from './marker.ts';

/** A piece of feedback as it is now, with the text that the agent was given. */
export interface SeenFeedback extends Feedback {
  seen: SeenComment;
}

export interface Reply {
  /** The feedback that this reply answers: one comment, or all the new comments of a thread. */
  to: SeenFeedback[];
  post: Post;
  resolves: boolean;
}

export interface FeedbackOutcome {
  report: WorkReport;
  /** The new head, if the run changed the code. */
  pushed: string | undefined;
  /** The follow-up issues that were filed. */
  followUps: number[];
}

export const MAX_FOLLOW_UPS = 5;

/** One reply for each thread and each other comment that the agent answered, or that asks Gru to wait. */
export function planReplies(minion: Assignment, feedback: SeenFeedback[], outcome: FeedbackOutcome): Reply[] {
  const { report, pushed, followUps } = outcome;
  const groups = new Map<string, SeenFeedback[]>();
  for (const item of feedback) {
    const place = item.thread?.id ?? item.id;
    groups.set(place, [...(groups.get(place) ?? []), item]);
  }
  const requests = requestsToWait(feedback, report);
  const fallback = defaultReply(feedback, outcome);
  const drafts = [...groups.values()].map((to) => {
    const said = (report.replies ?? []).filter((reply) => to.some(({ id }) => id === reply.to));
    // Resolve a thread only if the code changed. The agent's claim alone is not enough.
    const fixed = pushed !== undefined && said.length > 0 && said.every(({ resolved }) => resolved);
    const text = paragraphs(...new Set(said.map(({ body }) => body.trim()))) || fallback;
    return { to, text, fixed, holds: to.filter((item) => requests.includes(item)) };
  });
  const replies = drafts.filter(({ text, fixed, holds }) => text || fixed || holds.length > 0);
  const allFixed = replies.every(({ fixed }) => fixed);
  const links = describeFollowUps(followUps, report);
  return replies.map(({ to, text, fixed, holds }) => {
    // A reply to an earlier text does not answer the comment as it is now.
    const answers = to.map((item) => (isEdited(item) ? item.seen.version : item.id));
    const body = paragraphs(
      text,
      fixed && pushed && `Changed in ${shortSha(pushed)}.`,
      (allFixed || !fixed) && links,
      to.some(isEdited) && 'The comment was edited while the agent worked. This reply is to the earlier text.',
      holds.length > 0 && holdNote(holds.map(({ author }) => author)),
    );
    const marked = [...answers, ...holds.map(({ id }) => holdKey(id))];
    const resolves = fixed && to[0]?.thread !== undefined && !to.some(isEdited);
    return { to, post: post(minion, `reply-${answers[0]}`, body, marked), resolves };
  });
}

/** What the Minion has to remember once the replies are posted. */
export function answersFrom(feedback: SeenFeedback[], replies: Reply[]): Answers {
  const handled = replies.flatMap((reply) => reply.post.answers);
  const leftAlone = feedback.filter((item) => !handled.includes(item.id) && !isEdited(item));
  return { handled, leftAlone: leftAlone.map((item) => ({ version: item.seen.version, at: changedAt(item) })) };
}

/**
 * The summary answers everything if the agent wrote no list of replies, named only wrong IDs in it, or changed
 * something and replied to nobody. Otherwise, feedback that is missing from the list gets no reply.
 */
function defaultReply(feedback: Feedback[], { report, pushed, followUps }: FeedbackOutcome): string {
  const hasActed = pushed !== undefined || followUps.length > 0;
  const written = (report.replies ?? []).filter(({ body }) => body.trim());
  if (written.some(({ to }) => feedback.some(({ id }) => id === to))) return '';
  if (hasActed)
    return report.summary.trim() || (pushed ? `Pushed ${shortSha(pushed)}.` : 'This is left for a follow-up issue.');
  return report.replies && written.length === 0 ? '' : report.summary.trim();
}

/** The comments that hold the merge. If the agent reports a hold and no comment is known as its cause, all do. */
function requestsToWait(feedback: SeenFeedback[], { hold }: WorkReport): SeenFeedback[] {
  const fromWriters = feedback.filter((item) => isPerson(item) && !isEdited(item) && !saysGoAhead(item.body));
  const known = fromWriters.filter(({ id, body }) => id === hold || asksToWait(body));
  return hold && known.length === 0 ? fromWriters : known;
}

function isEdited(item: SeenFeedback): boolean {
  return item.seen.version !== versionOf(item);
}

function describeFollowUps(filed: number[], { followUps = [] }: WorkReport): string {
  const numbers = filed.map((number) => `#${number}`);
  const unfiled = followUps.slice(MAX_FOLLOW_UPS).map(({ title }) => `“${oneLine(title, 100)}”`);
  return paragraphs(
    numbers.length > 0 && `Filed for later: ${listOf(numbers, MAX_FOLLOW_UPS)}.`,
    unfiled.length > 0 &&
      `Gru files at most ${MAX_FOLLOW_UPS} issues at a time, so it has not filed these: ${listOf(unfiled, 10)}.`,
  );
}

/** Quotes the text that the agent was given, for a reply outside a thread. */
export function withQuote({ to: [first], post: reply }: Reply): Post {
  if (!first) return reply;
  // Escape the markup and do not drop it, so that `user_id` and `a < b` are quoted as they were written.
  const excerpt = first.seen.excerpt.replace(/[\\`*_[\]<>~&]/g, '\\$&');
  return { ...reply, text: paragraphs(`> [${first.author} wrote](${first.url}): ${excerpt}`, reply.text) };
}
