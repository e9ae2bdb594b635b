const INVISIBLE = /[\p{Default_Ignorable_Code_Point}\uFFF9-\uFFFB]|(?![\t\n\r])\p{Cc}/u;

const JOINING = [
  'Arab',
  'Syrc',
  'Nkoo',
  'Mong',
  'Deva',
  'Beng',
  'Guru',
  'Gujr',
  'Orya',
  'Taml',
  'Telu',
  'Knda',
  'Mlym',
  'Sinh',
  'Mymr',
  'Khmr',
]
  .map((script) => `\\p{scx=${script}}`)
  .join('');

/**
 * Invisible characters that change how the previous character looks. Keep only one, since several can encode a message.
 */
const SHAPING = [
  /(?<=\p{Extended_Pictographic}(?:\uFE0F|\p{Emoji_Modifier})?)\u200D(?=\p{Extended_Pictographic})/u.source,
  /(?<=\p{Extended_Pictographic})[\uFE0E\uFE0F]|(?<=[\d#*])\uFE0F(?=\u20E3)/u.source,
  /(?<=\p{Ideographic})\p{Variation_Selector}|(?<=\p{sc=Mong})(?<=\p{L})[\u180B-\u180F]/u.source,
  `(?<=[${JOINING}])(?<!${INVISIBLE.source})[\\u200C\\u200D]`,
  // The flags of England, Scotland and Wales are the only visible use of tag characters.
  `(?<=\\u{1F3F4})(?:${['gbeng', 'gbsct', 'gbwls'].map(inTags).join('|')})\\u{E007F}`,
];

const EITHER = new RegExp(`(${SHAPING.join('|')})|${INVISIBLE.source}`, 'gu');

/** Removes the characters that a model reads and a person does not see. */
export function withoutInvisible(text: string): string {
  return INVISIBLE.test(text) ? text.replace(EITHER, '$1') : text;
}

function inTags(word: string): string {
  return [...word].map((letter) => String.fromCodePoint(0xe0000 + letter.charCodeAt(0))).join('');
}
