export const REDACTED = '[redacted]';

/** Anything shorter would match ordinary text. */
const MIN_SECRET_LENGTH = 6;

const GITHUB_TOKEN = /gh[pousr]_[A-Za-z0-9]{20,}|github_pat_\w{20,}/;

const TOKEN_SHAPES = new RegExp(
  [
    GITHUB_TOKEN,
    /sk-ant-[\w-]{16,}/,
    /\bsk-(?:(?:proj|svcacct|admin)-[\w-]{20,}|[A-Za-z0-9]{32,})/,
    /\b(?:AKIA|ASIA)[A-Z0-9]{16}\b/,
    /\b(?:xox[abeprs]|xapp)-[A-Za-z0-9-]{10,}/,
    /hooks\.slack\.com\/services\/[\w/]{20,}/,
    // A key that was cut short has no last line; then all that looks like its body goes.
    /-----BEGIN [A-Z ]{0,30}PRIVATE KEY[A-Z ]{0,10}-----(?:(?:[^-]|-(?!----)){0,16000}-----END [A-Z ]{0,50}-----|(?:\s+[A-Za-z0-9+/=]{16,})*)/,
  ]
    .map((shape) => shape.source)
    .join('|'),
  'g',
);

/** Secrets that are known by what comes before them, which is kept. */
const LABELLED = [
  /(:\/\/[^\s/:@]{0,256}:)[^\s/@]{1,1024}(?=@)/g,
  /(aws_?secret_?access_?key["']?\s{0,4}[=:]\s{0,4}["']?)[A-Za-z0-9+/]{40}/gi,
  /(authorization["']?:\s{0,4}["']?(?:basic|bearer|token) )[\w.~+/=-]{16,}/gi,
];

const SECRET_NAME = /TOKEN|SECRET|PASSW(?:OR)?D|CREDENTIAL|(?:^|_)(?:API)?KEY(?:_|$)|_PAT$|_PASS$/i;

/** Paths, numbers and plain words are settings, whatever their variable is called. */
const PLAIN_VALUE = /^(?:.{0,7}|\d+|[a-z]{1,15}|[~.]?\/[\w./ -]*)$/;

/** Removes the given secrets, and whatever has the shape of a well-known one. */
export function redact(text: string, secrets: string[]): string {
  const found = secrets.filter((secret) => secret.length >= MIN_SECRET_LENGTH && text.includes(secret));
  // Longest first, or a secret that starts with another would keep its tail.
  found.sort((a, b) => b.length - a.length);
  const known = found.reduce((rest, secret) => rest.replaceAll(secret, REDACTED), text);
  return LABELLED.reduce((rest, shape) => rest.replace(shape, `$1${REDACTED}`), known.replace(TOKEN_SHAPES, REDACTED));
}

/** Redacts every string in plain data. */
export function redactAll<T>(value: T, secrets: string[]): T {
  if (typeof value === 'string') return redact(value, secrets) as T;
  if (Array.isArray(value)) return value.map((item) => redactAll(item, secrets)) as T;
  if (typeof value !== 'object' || value === null) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, redactAll(item, secrets)])) as T;
}

/** The values in an environment that look like secrets. */
export function secretsIn(env: Record<string, string | undefined>): string[] {
  return Object.entries(env).flatMap(([name, value]) =>
    value && SECRET_NAME.test(name) && !PLAIN_VALUE.test(value) ? [value] : [],
  );
}

/** Whether `text` holds one of `secrets` or any GitHub token. */
export function holdsCredential(text: string, secrets: string[]): boolean {
  const holds = (secret: string): boolean =>
    secret.length >= MIN_SECRET_LENGTH ? text.includes(secret) : secret !== '' && text === secret;
  return GITHUB_TOKEN.test(text) || secrets.some(holds);
}
