const PRAISE =
  'lgtm|looks? (?:good|great|fine)(?: to me)?|approved?|ship it|shipit|thanks?(?: you)?(?: a lot| so much)?|thx|ty|nice(?: work| one)?|great(?: work| job)?|good (?:work|job)|perfect|\\+1|:(?:tada|rocket|thumbsup):';
const FILLER = '[\\s.,!:;()*_\\-👍🎉🚀✅🙏💯❤]|\\uFE0F|\\p{Emoji_Modifier}';
const ONLY_PRAISE = new RegExp(`^(?:${PRAISE}|${FILLER})*$`, 'iu');

export const MENTION = /(?<=^|\s)@[\w-]+(?:\[bot\])?/g;

/** Whether the text is empty, or only praise or thanks. */
export function isPraise(text: string): boolean {
  // A comment that is only a mention asks for attention, so it is not praise.
  const trimmed = text.replace(MENTION, '').trim() || text.trim();
  return trimmed.length <= 80 && ONLY_PRAISE.test(trimmed);
}
