import { listOf, plural } from '../../text/format.ts';
import type { Feedback } from '../conversation.ts';
import type { Memory } from '../memory.ts';
import type { Policy } from '../snapshot.ts';
import { act, block, type Decision, type Situation, wait } from '../steps.ts';

/** More than this waits for the next run, which keeps a prompt and a marker within bounds. */
const MAX_PER_RUN = 50;
/** Comments that never stop coming put the answer off this many times at most. */
const MAX_SETTLES = 11;

export function decideFeedback({ feedback, memory, policy, now }: Situation): Decision | undefined {
  if (feedback.length === 0) {
    if (!policy.hasMessage) return undefined;
    return act(
      { do: 'answer-feedback', feedback: [], fromPerson: true },
      'feedback',
      "Acting on the operator's message",
    );
  }
  const authors = listOf([...new Set(feedback.map(({ author }) => author))]);
  const fromPerson = policy.hasMessage || feedback.some((item) => item.fromPerson);
  if (!fromPerson && memory.botRounds >= policy.maxBotRounds) {
    return block('feedback', {
      reason: `${authors} has more to say after ${plural(memory.botRounds, 'round')} with no word from a person`,
      needs: 'Look at what is left, and say whether it should be addressed.',
    });
  }
  const until = settledAt(feedback, memory, policy, now);
  if (now < until) return wait('feedback', `Waiting for ${authors} to finish commenting`, { until });

  // People come first, so that no flood from a bot keeps them waiting or passes for their round.
  const queue = [...feedback.filter((item) => item.fromPerson), ...feedback.filter((item) => !item.fromPerson)];
  const batch = queue.slice(0, MAX_PER_RUN).map(({ id }) => id);
  const reason = `Answering ${plural(batch.length, 'comment')} from ${authors}`;
  return act({ do: 'answer-feedback', feedback: batch, fromPerson }, 'feedback', reason);
}

/** When a burst of comments counts as over. */
export function settledAt(feedback: Feedback[], { pending }: Memory, { settle }: Policy, now: number): number {
  // GitHub's times are whole seconds, so the newest comment may be a second younger than it says.
  const newest = feedback.reduce((latest, { createdAt }) => Math.max(latest, createdAt + 1000), 0);
  return Math.min(pending.since, newest, (pending.first ?? now) + MAX_SETTLES * settle) + settle;
}
