import { matchSecrets } from './rules.ts';
import { GITHUB_TOKEN } from './tokens.ts';
import { isPlaceholder, looksRandom } from './values.ts';

export const REDACTED = '[redacted]';

/** Anything shorter would match ordinary text. */
const MIN_SECRET_LENGTH = 6;

const SECRET_NAME = /TOKEN|SECRET|PASSW(?:OR)?D|CREDENTIAL|(?:^|_)(?:API)?KEY(?:_|$)|_(?:PAT|PASS|AUTH)$/i;

/** Paths, numbers and plain words are settings, whatever their variable is called. */
const PLAIN_VALUE = /^(?:.{0,7}|\d+|[a-z]{1,15}|[~.]?\/[\w./ -]*)$/;

/** Removes the given secrets, and anything that the commit scan would report as a secret. */
export function redact(text: string, secrets: string[]): string {
  const found = secrets.filter((secret) => secret.length >= MIN_SECRET_LENGTH && text.includes(secret));
  // Replace the longest first, or the end of a secret that starts with another secret would remain.
  found.sort((a, b) => b.length - a.length);
  const known = found.reduce((rest, secret) => rest.replaceAll(secret, REDACTED), text);
  let redacted = '';
  let position = 0;
  for (const { start, end } of matchSecrets(known)) {
    redacted += known.slice(position, start) + REDACTED;
    position = end;
  }
  return redacted + known.slice(position);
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

/** The random-looking parts of values that may hold a login under any name, as in `BUNDLE_GEMS__ACME__COM=user:key`. */
export function secretsWithin(values: string[]): string[] {
  return values
    .flatMap((value) => value.split(/[\s:@,;"'{}]+/))
    .filter((part) => part.length >= 12 && !/^[~.]?\//.test(part) && !isPlaceholder(part))
    .filter((part) => part.split(/[.-]/).some((piece) => piece.length >= 10 && looksRandom(piece)));
}

/** Whether `text` holds one of `secrets`, as it is or in the base64 of a Basic login. */
export function holdsSecret(text: string, secrets: string[]): boolean {
  const forms = [text, ...(text.match(/[A-Za-z0-9+/]{16,}/g) ?? []).map(fromBase64)];
  return secrets.some((secret) =>
    secret.length >= MIN_SECRET_LENGTH ? forms.some((form) => form.includes(secret)) : secret !== '' && text === secret,
  );
}

/** Whether `text` holds one of `secrets` or any GitHub token. */
export function holdsCredential(text: string, secrets: string[]): boolean {
  return GITHUB_TOKEN.test(text) || holdsSecret(text, secrets);
}

/** Drops a single leftover character, which is the only input that `atob` would reject here. */
function fromBase64(run: string): string {
  return atob(run.length % 4 === 1 ? run.slice(0, -1) : run);
}
