import type { SecretMatch } from './match.ts';
import { isDummy, isPlaceholder, looksRandom, wordsOf } from './values.ts';

const MIN_PASSWORD_LENGTH = 12;
const MIN_KEY_LENGTH = 16;
/** A shorter value is searched again, for an assignment inside it. A longer one is not, to keep the time linear. */
const MAX_REREAD = 200;

const SEPARATORS = [
  // A type, as in `apiKey: string =`.
  /(?::[ \t]?|[ \t])(?:&(?:'static )?)?(?:str|string)\??[ \t]{0,4}=/,
  /[ \t]{0,40}(?:={1,3}>?|:[=-]?|\?=|\|\||\?\?)/,
  // Two arguments, as in `getenv("API_KEY", "…")`.
  /(?<=["']),(?=[ \t]?\\?["'])/,
  // Kubernetes gives the name and the value a line each.
  /\r?\n[ \t+]{1,40}value:/,
  /[> ]/,
];

/** Matches from a keyword in a name up to the value. Quotes may be escaped, if the text is itself inside JSON. */
const ASSIGNMENT = new RegExp(
  `((?:pass|pwd|secret|token|key|credential|auth)[\\w-]{0,30})(?:\\\\?["'][\\])]?)?(${SEPARATORS.map(({ source }) => source).join('|')})[ \\t]{0,40}`,
  'gi',
);

const QUOTED = /(?:[bru@]|\\)?(?:"{1,3}([^\s"]*)("?)|'{1,3}([^\s']*)('?)|`([^\s`]*)(`?))/dy;
/** Within a line, punctuation ends a value. In a line of its own, as in `.env` or YAML, only a space does. */
const BARE = /[\w+/=.~-]*/y;
const BARE_LINE = /[^\s"'`\\]*/y;
const LINE_START = /(?:^|\n|\\n)[ \t+-]*(?:(?:export|ENV|ARG|set) )?[\w.-]*$/;

const PASSWORD = /(?:pass(?:word|wd|phrase)|(?:^| )pass|(?:^| )pwd)$/;
const KEY =
  /(?:secret|token|credentials?|(?:^| )auth|(?:api|secret|private|access|auth|account|app|application|client|consumer|encryption|license|master|service|signing|subscription) ?key)$/;
/** Words after the keyword that only say which secret it is. Words such as `url` or `hash` change the meaning. */
const QUALIFIERS =
  /(?: (?:\d+|v|base|value|string|hex|b|prod|production|live|staging|dev|ci|old|new|primary|secondary))+$/;
/** Cursors, locks, request IDs and public keys. */
const NOT_SECRET =
  /\b(?:page|next|continuation|pagination|sync|resume|change|lock|idempotency|request|public|publishable)\b|client token$/;

const NOT_A_LITERAL = [
  // A path, a URL, a file or an address.
  /^(?:\.{1,2}|~)\/|^[a-z]:\\|^[a-z][a-z\d+]*:\/\/|^(?:arn|urn|data):|^\/[a-z_.-]{2,}\/|\.(?:json|pem|key|txt|ya?ml|p12|js|ts|py|html)$|^[\w.+-]+@[\w.-]+\.[a-z]{2,}$/,
  // A hash, or what is encrypted already.
  /^(?:sha\d+|md5|h1)[:=-]|^\$(?:2[abxy]?|[156y]|apr1|argon2\w*|scrypt|pbkdf2[\w-]*)\$|^pbkdf2[_:]|^ENC[[(]|^\{[\w-]+\}|^(?:vault|encrypted):/,
  // Public by design: a publishable key, a contract's address, and the claims of the sample at jwt.io.
  /^pk[_.]|^0x[\da-fA-F]{40}$|\.eyJzdWIiOiIxMjM0NTY3ODkwI/,
  // A regular expression, or text that is not ASCII.
  /\(\?[:=!<i]|\[\^|a-z|0-9|\\[dswbux]|[^ -~]/,
];

/** Long literal values that are given to a name such as `api_key` or `password`. */
export function findAssignments(text: string): SecretMatch[] {
  const matches: SecretMatch[] = [];
  const search = new RegExp(ASSIGNMENT);
  for (let match = search.exec(text); match; match = search.exec(text)) {
    const [, tail = '', separator = ''] = match;
    const before = text.slice(Math.max(0, match.index - 80), match.index);
    const name = nameEndingIn(before, tail);
    const kind = kindOf(name);
    if (!kind || !isAssigned(before, name, separator) || isResourceName(before, match[0])) {
      // What matched as a separator may be part of the next name.
      search.lastIndex = match.index + tail.length;
      continue;
    }
    const { start, end, isLiteral } = readValue(text, search.lastIndex, LINE_START.test(before));
    if (isLiteral && isSecret(text.slice(start, end), kind)) {
      const context = text.slice(match.index + tail.length - name.length, end);
      matches.push({ rule: 'assignment', kind, start, end, context, isCertain: true });
    }
    if (end - start > MAX_REREAD) search.lastIndex = end;
  }
  return matches;
}

function nameEndingIn(before: string, tail: string): string {
  let start = before.length;
  while (start > 0 && /[\w.-]/.test(before.charAt(start - 1)) && before.charAt(start - 2) !== '\\') start--;
  return before.slice(start) + tail;
}

function kindOf(name: string): 'Password' | 'Key' | undefined {
  const words = wordsOf(name.split('.').slice(-2).join('.')).join(' ').replace(QUALIFIERS, '');
  if (PASSWORD.test(words)) return 'Password';
  return KEY.test(words) && !NOT_SECRET.test(wordsOf(name.slice(name.lastIndexOf('.') + 1)).join(' '))
    ? 'Key'
    : undefined;
}

/** A space assigns only after a flag or a constant, and `>` only after a tag. `PASS:` is a test's result. */
function isAssigned(before: string, name: string, separator: string): boolean {
  if (name === 'PASS' && separator === ':') return false;
  if (separator === ' ') return name.startsWith('--') || /(?:ENV|#define) \w*$/.test(before);
  return separator !== '>' || /<[\w.-]*$/.test(before);
}

/** As in `"AWS::ApiGateway::ApiKey": …` or `arn:aws:…:secret:NAME`. */
function isResourceName(before: string, assignment: string): boolean {
  return /::\w*$/.test(before) ? /^\w+["']:/.test(assignment) : /[\w*]:$/.test(before) && assignment === 'secret:';
}

interface Value {
  start: number;
  end: number;
  isLiteral: boolean;
}

function readValue(text: string, from: number, hasOwnLine: boolean): Value {
  QUOTED.lastIndex = from;
  const quoted = QUOTED.exec(text);
  if (quoted) {
    const group = [1, 3, 5].find((index) => quoted[index] !== undefined) ?? 1;
    const [start, end] = quoted.indices?.[group] ?? [from, from];
    // Without its closing quote, this is the first word of a sentence.
    return { start, end: text[end - 1] === '\\' ? end - 1 : end, isLiteral: Boolean(quoted[group + 1]) };
  }
  const pattern = hasOwnLine ? BARE_LINE : BARE;
  pattern.lastIndex = from;
  const whole = pattern.exec(text)?.[0] ?? '';
  const value = whole.replace(/[.,;]$/, '');
  return { start: from, end: from + value.length, isLiteral: !isCode(value, text.charAt(from + whole.length)) };
}

/** Without quotes, a value may be a call, a member or a sum. */
function isCode(value: string, next: string): boolean {
  const start = value.slice(0, MAX_REREAD);
  if (next === '(' || next === '[' || /^[!&*$(]*[\w.:$<>?!-]*[([{](?:.*[)\]}])?$/.test(start)) return true;
  const callee = /^[\w.]{4,}(?=[([])/.exec(start)?.[0];
  if (callee && /^[a-z_.]+(?:[A-Z][a-z_.]+)*$/.test(callee)) return true;
  const isPath = /^[!&*$]*[A-Za-z_$][\w$]*(?:(?:\??\.|::|->)[A-Za-z_$][\w$]*)+/.test(start);
  return isPath && !start.split(/[^A-Za-z\d]/).some((part) => part.length >= MIN_KEY_LENGTH && looksRandom(part));
}

function isSecret(value: string, kind: 'Password' | 'Key'): boolean {
  if (value.length < (kind === 'Password' ? MIN_PASSWORD_LENGTH : MIN_KEY_LENGTH)) return false;
  const start = value.slice(0, MAX_REREAD);
  if (isPlaceholder(value) || isDummy(value) || NOT_A_LITERAL.some((pattern) => pattern.test(start))) return false;
  if (looksRandom(value)) return true;
  // A password that a person chose contains words, but unlike an identifier it also has a digit and a symbol.
  const isChosen = [/[a-z]/i, /\d/, /[!@#$%^&*]/].every((pattern) => pattern.test(start));
  return kind === 'Password' && isChosen && !/pass|s[e3]cr[e3]t|123/i.test(start);
}
