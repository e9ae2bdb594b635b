import { listOf, plural } from '../../text/format.ts';
import { changedAt } from '../comments/feedback.ts';
import type { Feedback } from '../conversation.ts';
import type { Memory } from '../memory.ts';
import type { Policy } from '../snapshot.ts';
import { act, block, type Decision, type Situation, wait } from '../steps.ts';

/** Further comments wait for the next run, which limits the size of the prompt and of the marker. */
const MAX_PER_RUN = 50;
/** A steady stream of comments can delay the answer by at most this many `settle` periods. */
const MAX_SETTLES = 11;

/** Answers pending feedback once the comments have stopped arriving. Undefined if there is nothing to answer. */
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

  // Put people first, so that many bot comments cannot delay them or fill a round that counts as a person's.
  const queue = [...feedback.filter((item) => item.fromPerson), ...feedback.filter((item) => !item.fromPerson)];
  const batch = queue.slice(0, MAX_PER_RUN).map(({ id }) => id);
  const reason = `Answering ${plural(batch.length, 'comment')} from ${authors}`;
  return act({ do: 'answer-feedback', feedback: batch, fromPerson }, 'feedback', reason);
}

/** The time at which a burst of comments counts as finished. */
export function settledAt(feedback: Feedback[], { pending }: Memory, { settle }: Policy, now: number): number {
  // GitHub's times are whole seconds, so the newest comment may be up to a second later than its timestamp.
  const newest = feedback.reduce((latest, item) => Math.max(latest, changedAt(item) + 1000), 0);
  return Math.min(pending.since, newest, (pending.first ?? now) + MAX_SETTLES * settle) + settle;
}
