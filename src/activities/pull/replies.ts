import type { WorkReport } from '../../domain/agent/reports.ts';
import { digest } from '../../domain/core/digest.ts';
import type { Assignment } from '../../domain/minion/state.ts';
import { issueNumberOf, subjectOf } from '../../domain/minion/subject.ts';
import { post } from '../../domain/posts/marker.ts';
import { MAX_FOLLOW_UPS, planReplies, withQuote } from '../../domain/posts/replies.ts';
import { answeredIn, asFeedback, idOf } from '../../domain/pull/conversation.ts';
import { oneLine, paragraphs } from '../../domain/text/format.ts';
import { visibleText } from '../../forge/common/markdown.ts';
import { conversationOf } from '../../forge/common/subject.ts';
import type { Forge } from '../../forge/types.ts';
import { openStep, type StepDependencies } from '../context/step-context.ts';
import type { WithPull } from './pull-request.ts';

export interface ReplyActivities {
  /** `pushed` is the new head commit, if the run changed the code. */
  sendReplies(minion: WithPull, feedback: string[], report: WorkReport, pushed: string | undefined): Promise<void>;
}

/** Posts the agent's replies to review comments, resolves their threads, and files follow-up issues. */
export function replyActivities(deps: StepDependencies): ReplyActivities {
  return {
    async sendReplies(minion, ids, report, pushed) {
      const { forge, config } = await openStep(deps, minion);
      const followUps = await fileFollowUps(forge, minion, report);
      const comments = await forge.state.comments(subjectOf(minion), config.trust.bots);
      const feedback = comments
        .filter((comment) => ids.includes(idOf(comment)))
        .map((comment) => ({ ...asFeedback(comment), body: visibleText(comment.body) }));
      const answered = answeredIn(comments);

      for (const reply of planReplies(minion, feedback, { report, pushed, followUps })) {
        const { thread, channel } = reply.to[0] ?? {};
        if (!reply.to.every(({ id }) => answered.has(id))) {
          const inThread = thread && (await forge.pulls.replyInThread(minion.pr, thread, reply.post));
          const conversation =
            channel === 'issue' ? conversationOf(forge, minion) : forge.pulls.conversation(minion.pr);
          if (!inThread) await conversation.post(withQuote(reply));
        }
        if (reply.resolves && thread && !thread.resolved) await forge.pulls.resolveThread?.(thread);
      }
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
