import { AGENT_ASKS, isQuestion } from '../agent/runs.ts';
import type { Usage } from '../budget/usage.ts';
import type { Answer, Block } from '../minion/block.ts';
import type { Assignment } from '../minion/state.ts';
import { fenced, listOf, oneLine, paragraphs, sentence } from '../text/format.ts';
import { eventPost, eventYaml } from './events.ts';
import { describeRuns, mentionContact, remoteBranchOf } from './lifecycle.ts';
import { type Post, post } from './marker.ts';
import { blockQuote } from './quoting.ts';

/** What a Minion has tried so far. */
export interface Effort {
  runs: number;
  usage: Usage;
  pushed: boolean;
}

export interface BlockDetails extends Block {
  logs: string;
  effort: Effort;
  /** Someone without write access is likely to answer. */
  hasOutsiders?: boolean;
}

/** More logs would push the request to the reader out of the comment. */
const MAX_LOGS = 5;
const HOW_TO_INCLUDE =
  'An answer from someone without write access, such as the reporter, is not passed on to the agent until someone with write access reacts to it with 👍 or replies `/gru include`.';

export function blockedComment(minion: Assignment, turn: number, why: BlockDetails, now: number): Post {
  // A question's reason is only the start of the question, which is quoted in full.
  const asks = isQuestion(why) && Boolean(why.quote);
  const reason = asks ? AGENT_ASKS : sentence(why.reason);
  const resume = `gru resume ${minion.id}${asks ? ' --prompt "ANSWER"' : ''}`;
  const text = paragraphs(
    `🚨 **Minion ${minion.id} is blocked.** ${reason}`,
    blockQuote(why.quote),
    why.logs,
    soFar(minion, why.effort),
    `${mentionContact(minion)}${why.needs} The Minion continues when someone with write access replies here or runs \`${resume}\`.`,
    asks && why.hasOutsiders && HOW_TO_INCLUDE,
    eventYaml(minion, 'blocked', now, { reason: why.reason, pr: minion.pr }),
  );
  return eventPost(minion, `blocked-${turn}`, text);
}

/** Tells those who read the blocked comment that they no longer need to answer it. */
export function answeredComment(minion: Assignment, { turn, toQuestion, quote }: Answer): Post {
  const what = toQuestion ? 'The question was answered' : 'It was given a message';
  const text = paragraphs(
    `💬 **Minion ${minion.id} is no longer blocked.** ${what} through Gru's Tower, command line or API${quote ? ':' : '.'}`,
    blockQuote(quote),
  );
  return post(minion, `answered-${turn}`, text);
}

export function failureDetails(failures: { name: string; url: string; summary: string; log: string }[]): string {
  const link = ({ name, url }: { name: string; url: string }): string => {
    const literal = oneLine(name).replace(/[\\`*_[\]<]/g, '\\$&');
    return url ? `**[${literal}](${url})**` : `**${literal}**`;
  };
  const sections = failures.slice(0, MAX_LOGS).map((failure) => {
    const output = failure.log || failure.summary;
    return paragraphs(link(failure), output && fenced(output, 'text'));
  });
  const others = failures.slice(MAX_LOGS).map(link);
  return paragraphs(...sections, others.length > 0 && `Also failed: ${listOf(others, 10)}.`);
}

function soFar(minion: Assignment, { runs, usage, pushed }: Effort): string | undefined {
  if (runs === 0) return undefined;
  const where = pushed
    ? `Its commits are on \`${remoteBranchOf(minion)}\`.`
    : 'It has pushed nothing, and its worktree is kept.';
  return `So far the Minion has used ${describeRuns(runs, usage)}. ${where}`;
}
