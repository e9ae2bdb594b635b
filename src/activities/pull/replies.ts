import type { SeenComment } from '../../domain/agent/jobs.ts';
import type { WorkReport } from '../../domain/agent/reports.ts';
import { digest } from '../../domain/core/digest.ts';
import type { Assignment } from '../../domain/minion/state.ts';
import { issueNumberOf, subjectOf } from '../../domain/minion/subject.ts';
import { holdComment } from '../../domain/posts/hold.ts';
import { post } from '../../domain/posts/marker.ts';
import { answersFrom, MAX_FOLLOW_UPS, planReplies, withQuote } from '../../domain/posts/replies.ts';
import { asFeedback } from '../../domain/pull/comments/feedback.ts';
import { withIncluded } from '../../domain/pull/comments/included.ts';
import { answeredIn, idOf } from '../../domain/pull/conversation.ts';
import type { Answers } from '../../domain/pull/memory.ts';
import type { StepOf } from '../../domain/pull/steps.ts';
import { oneLine, paragraphs } from '../../domain/text/format.ts';
import { conversationOf } from '../../forge/common/subject.ts';
import type { Forge } from '../../forge/types.ts';
import { asSeen } from '../agent/prompt-comments.ts';
import { openStep, type StepDependencies } from '../context/step-context.ts';
import type { WithPull } from './pull-request.ts';

export interface ReplyActivities {
  /** `pushed` is the new head commit, if the run changed the code. `seen` has the texts that the agent was given. */
  sendReplies(
    minion: WithPull,
    feedback: string[],
    report: WorkReport,
    pushed: string | undefined,
    seen?: SeenComment[],
  ): Promise<Answers | undefined>;
  announceHold(minion: WithPull, holds: StepOf<'announce-hold'>['holds']): Promise<void>;
}

/** Posts the agent's replies to review comments, resolves their threads, and files follow-up issues. */
export function replyActivities(deps: StepDependencies): ReplyActivities {
  return {
    async sendReplies(minion, ids, report, pushed, seen = []) {
      const { forge, config } = await openStep(deps, minion);
      const followUps = await fileFollowUps(forge, minion, report);
      const comments = withIncluded(await forge.state.comments(subjectOf(minion), config.trust.bots));
      const feedback = comments
        .filter((comment) => ids.includes(idOf(comment)) && !comment.isHidden)
        .filter(({ standing, included }) => standing !== 'stranger' || included)
        .map((comment) => ({
          ...asFeedback(comment),
          seen: seen.find(({ id }) => id === idOf(comment)) ?? asSeen(comment),
        }));
      const answered = answeredIn(comments);

      const replies = planReplies(minion, feedback, { report, pushed, followUps });
      for (const reply of replies) {
        const { thread, channel } = reply.to[0] ?? {};
        // An edit between two attempts must not cause a second reply, so accept either form of the marker.
        if (!reply.to.every((item) => answered.has(item.id) || answered.has(item.seen.version))) {
          // A thread shows the comment above the reply, so it needs a quotation only if the comment was edited.
          const text = reply.post.answers.includes(reply.to[0]?.id ?? '') ? reply.post : withQuote(reply);
          const inThread = thread && (await forge.pulls.replyInThread(minion.pr, thread, text));
          const conversation =
            channel === 'issue' ? conversationOf(forge, minion) : forge.pulls.conversation(minion.pr);
          if (!inThread) await conversation.post(withQuote(reply));
        }
        if (reply.resolves && thread && !thread.resolved) await forge.pulls.resolveThread?.(thread);
      }
      return answersFrom(feedback, replies);
    },

    async announceHold(minion, holds) {
      const { forge } = await openStep(deps, minion);
      await forge.pulls.conversation(minion.pr).postOnce(holdComment(minion, holds));
    },
  };
}

async function fileFollowUps(forge: Forge, minion: Assignment, { followUps = [] }: WorkReport): Promise<number[]> {
  const numbers: number[] = [];
  for (const { title, body } of followUps.slice(0, MAX_FOLLOW_UPS)) {
    const text = paragraphs(body, `This came up in #${minion.pr}.`);
    const description = post(minion, `follow-up-${digest(title)}`, text);
    const issue = await forge.tracker.fileOnce(oneLine(title, 256) || 'Follow-up', description, {
      since: minion.startedAt,
    });
    numbers.push(issueNumberOf(issue.key));
  }
  return [...new Set(numbers)];
}
