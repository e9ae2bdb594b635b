import { quoted } from '../text/format.ts';
import { EVENT_END, EVENT_START } from './events.ts';

const MARKUP = [
  '<!-- gru:v1 key=[^\\n]*-->',
  '<sub>🤖 M[0-9A-Za-z]+</sub>',
  `${EVENT_START}[\\s>]*\`{3,9}yaml\\n(?:[ \\t>]*\\w+: .*\\n)+[ \\t>]*\`{3,9}[\\s>]*${EVENT_END}`,
];
/** Matches whole lines, quoted or not, with the blank line before them. The blank line after them ends a quote. */
const MARKUP_LINES = new RegExp(`(?:^[ \\t>]*\\n)?^[ \\t>]*(?:${MARKUP.join('|')})[ \\t]*$\\n?`, 'gmu');

/**
 * Removes Gru's markers, signatures and folded events, which show as raw markup when a post is quoted. They can be
 * anywhere in the text: a person may quote a post in a reply, or write below a description's signature.
 */
export function withoutPostMarkup(text: string): string {
  return text.replaceAll('\r\n', '\n').replace(MARKUP_LINES, '').trimEnd();
}

/** A block quote of the words of an agent or a person, which may themselves quote one of Gru's posts. */
export function blockQuote(text: string | undefined): string | undefined {
  const words = withoutPostMarkup(text ?? '');
  return words ? quoted(words) : undefined;
}
