import { quoted } from '../text/format.ts';
import { EVENT_END, EVENT_START } from './events.ts';

const MARKER_OR_SIGNATURE =
  /^[ \t>]*(?:<!-- gru:v1 key=[^\n]*-->|<sub>🤖 M[0-9A-Za-z]+<\/sub>)[ \t]*$(?:\n[ \t>]*$)*\n?/gmu;
const FOLDED_EVENT = new RegExp(
  `^[ \\t>]*${EVENT_START}[\\s>]*\`{3,9}yaml\\n(?:[ \\t>]*\\w+: .*\\n)+[ \\t>]*\`{3,9}[\\s>]*${EVENT_END}$`,
  'gm',
);

/**
 * Removes Gru's markers, signatures and folded events, which show as raw markup when a post is quoted. They can be
 * anywhere in the text: a person may quote a post in a reply, or write below a description's signature.
 */
export function withoutPostMarkup(text: string): string {
  return text.replaceAll('\r\n', '\n').replace(FOLDED_EVENT, '').replace(MARKER_OR_SIGNATURE, '').trimEnd();
}

/** A block quote of the words of an agent or a person, which may themselves quote one of Gru's posts. */
export function blockQuote(text: string | undefined): string | undefined {
  const words = withoutPostMarkup(text ?? '');
  return words ? quoted(words) : undefined;
}
