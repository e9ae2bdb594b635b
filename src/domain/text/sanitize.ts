import type { Piece } from './markdown-pieces.ts';

/** The side effects that a post may have on GitHub. Sanitizing removes all others. */
export interface AllowedEffects {
  /** The only user that the post may mention. */
  mention?: string | undefined;
  /** The only issue that the post may close. */
  close?: number | undefined;
  /** The post ends in a lifecycle event. */
  event?: boolean;
  /** The repository's owner. Only its teams can be mentioned there, so `@types/node` is left as written. */
  owner?: string;
}

/** A zero-width space, which breaks a pattern without a visible change. */
const BREAK = '\u200B';
const CLOSING =
  /(?<![a-z\d])((?:close[sd]?|fix(?:e[sd])?|resolve[sd]?)[\s:*_~]*)(?=[[<]?(?:#(\d+)|gh-\d|[\w.-]{1,100}\/[\w.-]{1,100}#\d|https?:\/\/\S{1,300}\/(?:issues|pull)\/\d))/gi;
const MENTION = /(?:(?<![a-z\d]|\[bot\])@|&#0*64;|&#x0*40;|&commat;)(?=[a-z\d&<\\])/gi;
const ADDRESS = /https?:\/\/[\w.:/@%-]+/g;
const EVENT = /event["']?:\s*["']?minion(?=:)/g;

/** Sanitizes Markdown. Mentions and HTML comments have no effect in code, so they are kept there for copying. */
export function sanitize(pieces: Piece[], { mention, close, event, owner }: AllowedEffects): string {
  const inert = pieces.map(({ kind, text }) => {
    if (kind === 'code') return text;
    return withoutMentions(text, mention, owner).replace(/<(?=!--|sub>🤖)/gu, '&lt;');
  });
  // Closing keywords are disabled in code too: a description may become a commit message, which has no code spans.
  const text = withoutClosing(inert.join(''), close).replace(/(?<=<!-- gru)(?=:v\d)/g, BREAK);
  const own = event ? [...text.matchAll(EVENT)].at(-1)?.index : undefined;
  return text.replace(EVENT, (found, index) => (index === own ? found : found + BREAK));
}

/** Sanitizes a pull request's title or a commit message, where mentions notify nobody. It may close issue `close`. */
export function sanitizePlain(text: string, close?: number): string {
  return withoutClosing(text, close);
}

/** For the title of an issue that Gru files, which mentions nobody and closes nothing. */
export function sanitizeIssueTitle(text: string, owner: string): string {
  return withoutClosing(withoutMentions(text, undefined, owner), undefined);
}

/** GitHub closes an issue only if the reference comes straight after the keyword. */
function withoutClosing(text: string, own: number | undefined): string {
  return text.replace(CLOSING, (_, keyword: string, number: string | undefined) =>
    Number(number) === own ? keyword : `${keyword}${/\s$/.test(keyword) ? '' : ' '}issue `,
  );
}

function withoutMentions(text: string, allowed: string | undefined, owner: string | undefined): string {
  const isHarmless = (rest: string): boolean => {
    const scope = /^@([a-z\d-]+)\/[a-z\d]/i.exec(rest)?.[1];
    // Gru's own mention ends in a colon, so this cannot match a longer user name or a team name.
    if (allowed && rest.startsWith(`@${allowed}:`)) return true;
    return owner !== undefined && scope !== undefined && scope.toLowerCase() !== owner.toLowerCase();
  };
  return text
    .replace(ADDRESS, (address) => address.replaceAll('/@', '/%40'))
    .replace(MENTION, (at: string, index: number, whole: string) =>
      isHarmless(whole.slice(index, index + 120)) ? at : at + BREAK,
    );
}
