import { oneLine } from '../text/format.ts';

// Conventional Commits: `type(scope): summary`.

const USUAL_TYPES = ['feat', 'fix', 'docs', 'style', 'refactor', 'perf', 'test', 'build', 'ci', 'chore', 'revert'];
const HEADER = /^([a-z]+)(?:\([^)]+\))?!?: \S/;
/** commitlint allows 100 characters, and a squash commit adds the pull request's number. */
const MAX_SUBJECT = 88;

/** What an issue form puts before a title: `[Feature]:`, `Bug:`. */
const TAG = /^(?:\[[^\]]*\]:?|(?:bug|feature(?: request)?|fix|feat|chore|docs)(?:\([^)]+\))?!?:)\s*/i;
const TYPE_BY_TAG: [RegExp, string][] = [
  [/\b(?:bug|fix)\b/i, 'fix'],
  [/\b(?:feat|feature|enhancement)\b/i, 'feat'],
  [/\b(?:docs?|documentation)\b/i, 'docs'],
  [/\bchore\b/i, 'chore'],
];
const TYPE_BY_WORDS: [RegExp, string][] = [
  [/^(?:docs?|document)\b|\b(?:readme|documentation|typo)\b/i, 'docs'],
  [/^(?:bump|upgrade|chore)\b/i, 'chore'],
  [/^(?:refactor|rename|simplify)\b/i, 'refactor'],
  [/^(?:add|allow|support|implement|introduce|feature)\b/i, 'feat'],
];

export function isConventional(subject: string): boolean {
  return hasType(subject, []);
}

/** `types` are the repository's own types. If it lists none, the usual types apply. */
export function hasType(subject: string, types: string[]): boolean {
  return (types.length > 0 ? types : USUAL_TYPES).includes(HEADER.exec(subject)?.[1] ?? '');
}

/** Returns conforming text unchanged. `preferred` is the type to use; without it, the type is guessed from the text. */
export function toConventional(text: string, types: string[], preferred?: string): string {
  if (hasType(text, types)) return text;
  const tag = TAG.exec(text)?.[0] ?? '';
  const bare = text.slice(tag.length) || text;
  const wanted = preferred ?? typeBy(TYPE_BY_TAG, tag) ?? typeBy(TYPE_BY_WORDS, bare) ?? 'fix';
  const type =
    types.length === 0 ? wanted : ([wanted, 'chore', 'fix'].find((each) => types.includes(each)) ?? types[0]);
  // commitlint rejects a summary that starts with a capital. Put a name such as `API` in backticks to keep its case.
  const summary = bare.replace(/^\p{Lu}[\p{L}\d_]*/u, (word) =>
    /^.\p{Ll}*$/u.test(word) ? word.toLowerCase() : `\`${word}\``,
  );
  return oneLine(`${type}: ${summary.replace(/\.+$/, '')}`, MAX_SUBJECT);
}

function typeBy(table: [RegExp, string][], text: string): string | undefined {
  return table.find(([words]) => words.test(text))?.[1];
}
