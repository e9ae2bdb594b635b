import type { WorkReport } from '../agent/reports.ts';
import type { Assignment } from '../minion/state.ts';
import type { Feedback } from '../pull/conversation.ts';
import { listOf, oneLine, paragraphs, shortSha } from '../text/format.ts';
import { type Post, post } from './marker.ts';

export interface Reply {
  /** The feedback that this reply answers: one comment, or all the new comments of a thread. */
  to: Feedback[];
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

/** One reply for each thread and each other comment. Feedback that the agent did not answer gets the run's summary. */
export function planReplies(
  minion: Assignment,
  feedback: Feedback[],
  { report, pushed, followUps }: FeedbackOutcome,
): Reply[] {
  const groups = new Map<string, Feedback[]>();
  for (const item of feedback) {
    const place = item.thread?.id ?? item.id;
    groups.set(place, [...(groups.get(place) ?? []), item]);
  }
  const drafts = [...groups.values()].map((to) => {
    const said = (report.replies ?? []).filter((reply) => to.some(({ id }) => id === reply.to));
    const text = paragraphs(...new Set(said.map(({ body }) => body.trim()))) || report.summary || 'Noted.';
    // Resolve a thread only if the code changed. The agent's claim alone is not enough.
    return { to, text, fixed: pushed !== undefined && said.length > 0 && said.every(({ resolved }) => resolved) };
  });
  const allFixed = drafts.every(({ fixed }) => fixed);
  const links = describeFollowUps(followUps, report);
  return drafts.map(({ to, text, fixed }) => {
    const ids = to.map(({ id }) => id);
    const body = paragraphs(text, fixed && pushed && `Changed in ${shortSha(pushed)}.`, (allFixed || !fixed) && links);
    return { to, post: post(minion, `reply-${ids[0]}`, body, ids), resolves: fixed && to[0]?.thread !== undefined };
  });
}

function describeFollowUps(filed: number[], { followUps = [] }: WorkReport): string {
  const numbers = filed.map((number) => `#${number}`);
  const unfiled = followUps.slice(MAX_FOLLOW_UPS).map(({ title }) => `“${oneLine(title, 100)}”`);
  return paragraphs(
    numbers.length > 0 && `Filed for later: ${listOf(numbers, MAX_FOLLOW_UPS)}.`,
    unfiled.length > 0 && `Not filed, since a run files ${MAX_FOLLOW_UPS} at most: ${listOf(unfiled, 10)}.`,
  );
}

/** Quotes the comment that is being answered, for a reply outside a thread. */
export function withQuote({ to: [first], post: reply }: Reply): Post {
  if (!first) return reply;
  const excerpt = oneLine(first.body, 120).replace(/[\\`*_[\]<>@#]/g, '');
  return { ...reply, text: paragraphs(`> [${first.author} wrote](${first.url}): ${excerpt}`, reply.text) };
}
