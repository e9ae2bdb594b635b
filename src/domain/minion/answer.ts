import { isQuestion, MAX_QUOTE } from '../agent/runs.ts';
import { clip, paragraphs } from '../text/format.ts';
import type { Answer } from './block.ts';
import type { MinionState } from './state.ts';

/** What the issue is to say about a message to a Minion. Its text stays private unless the sender asks for a `quote`. */
export function answerAfter(
  { memory: { block }, parkings, answer }: MinionState,
  text: string,
  quote: boolean,
): Answer | undefined {
  if (!block || !(quote || isQuestion(block))) return answer;
  const quotes = paragraphs(answer?.quote, quote && text);
  return { turn: parkings, toQuestion: isQuestion(block), quote: clip(quotes, MAX_QUOTE) || undefined };
}
