/** Only this much of a value is examined, which limits the work on a huge one. */
const JUDGED_LENGTH = 512;

/** A placeholder that a program or the reader fills in. */
const TEMPLATE =
  /\$\{|\{\{|#\{|<%|^\$\(|^\$(?:[A-Z_][A-Z\d_]*|[a-z_][a-z\d_]*|\d|env:\w+)$|\{[\w.]*\}|<[\w.:-]+>|^<.*>$|^\[.*\]$|^%(?:\w+%|\(\w+\)s|[sv])$|\.\.\.|…|\*\*\*|\[redacted\]/;
const STAND_IN = /x{5}|0{12}|example|placeholder|change[_-]?(?:me|it|this)|replace[_-]?(?:me|with)|redacted|your[_-]/i;
const DUMMY =
  /dummy|fake|mock|sample|foobar|deadbeef|invalid|insecure|not[_-]?(?:a[_-]?)?(?:real|secret)|p[a@4][s$5]{2}w[o0]rd/i;
const DUMMY_WORD = /^(?:test|testing|demo|wrong)$/;

/** What documentation and fresh installations use as a password. */
const DEFAULT_PASSWORD =
  /^(?:my|the|your|some|super|top|db|user|test|dev|local|new|old|pass(?:wd|word)?|pwd|s[e3]cr[e3]t|token|api|key|access|auth|admin|root|guest|default|foo|bar|baz|here|x+|postgres|mysql|mariadb|mongo|redis|rabbitmq|minio|elastic|[_!-]|123(?:4|45|456)?|1$){1,6}$/i;

const WORD = /[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+/g;

/** The words of an identifier in any style, in lower case. A run of digits is one too. */
export function wordsOf(text: string): string[] {
  return (text.match(WORD) ?? []).map((word) => word.toLowerCase());
}

/** Such as `${TOKEN}`, `<your-token>` or `xxxxxxxx`. */
export function isPlaceholder(value: string): boolean {
  const start = value.slice(0, JUDGED_LENGTH);
  return TEMPLATE.test(start) || STAND_IN.test(start);
}

/** Whether the value contains a word such as `dummy` or `test`. */
export function isDummy(value: string): boolean {
  const start = value.slice(0, JUDGED_LENGTH);
  return DUMMY.test(start) || wordsOf(start).some((word) => DUMMY_WORD.test(word));
}

export function isDefaultPassword(value: string): boolean {
  return value.length <= 40 && DEFAULT_PASSWORD.test(value);
}

/** Whether the value looks generated: it is neither made of words nor a sequence such as `abcdef`. */
export function looksRandom(value: string): boolean {
  const start = value.slice(0, JUDGED_LENGTH);
  if (start.length < 8 || new Set(start).size < 6 || isSequence(start)) return false;
  if (/^[\da-f-]{12,}$/i.test(start)) return /[a-f]/i.test(start);
  const words = wordsOf(start);
  if (words.every((word) => /\d/.test(word))) return false;
  // Names have numbers too, so a run of digits counts for little however long it is.
  const weigh = (some: string[]): number => some.reduce((sum, word) => sum + (/\d/.test(word) ? 1.5 : word.length), 0);
  const isChopped = start.length >= 10 && words.length > start.replace(/[^a-z\d]/gi, '').length / 2.8;
  return weigh(words.filter(isPronounceable)) < (isChopped ? 0.75 : 0.55) * weigh(words);
}

function isPronounceable(word: string): boolean {
  if (word.length < 3) return /^(?:a[st]|b[ey]|db|i[dfnst]|my|no|o[fnr]|to|u[ip])$/.test(word);
  if (/^(?:csrf|html|https?|jwt|pwd|sql|ss[hl]|tls|xml|xsrf)$/.test(word)) return true;
  const vowels = word.replace(/[^aeiouy]/g, '').length;
  return vowels >= word.length / 6 && !/[^aeiouy]{6}|q[^ul]|[jvz][^aeiouyz]|[^aeiouybdn][jx]/.test(word);
}

/** Most characters follow or repeat the one before, as in `abcdef123456`. */
function isSequence(value: string): boolean {
  const text = value.toLowerCase();
  let steps = 0;
  for (let index = 1; index < text.length; index++) {
    const step = text.charCodeAt(index) - text.charCodeAt(index - 1);
    if (step === 0 || step === 1) steps++;
  }
  return steps >= text.length * 0.55;
}
