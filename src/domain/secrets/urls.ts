import type { SecretMatch } from './match.ts';
import { isDefaultPassword, isDummy, isPlaceholder, looksRandom } from './values.ts';

/** The password runs to the last `@`, as it does for most clients. */
const LOGIN = /:\/\/([^\s/:"\\]{0,256}):([^\s/"`\\]{1,1024})@(\[[\da-f:]{2,45}\]|[\w.${}%<>-]{0,256})/dgi;

/** A name without a dot is a container or a service on the local network. */
const LOCAL_HOST =
  /^(?:[\w-]*|127(?:\.\d+){3}|0\.0\.0\.0|\[::1?\]|.*\.localhost|host\.(?:docker|containers)\.internal)$/i;

const DATABASES: [scheme: RegExp, kind: string][] = [
  [/^postgres/, 'PostgreSQLConnection'],
  [/^mysql/, 'MySQLConnection'],
  [/^mongodb/, 'MongoDBConnection'],
];

/** Finds passwords in URLs, except placeholders and the logins of local services. */
export function findUrlPasswords(text: string): SecretMatch[] {
  const matches: SecretMatch[] = [];
  for (const match of text.matchAll(LOGIN)) {
    const [, user = '', password = '', host = ''] = match;
    const isCertain = judge(user, decode(password), host);
    if (isCertain === undefined) continue;
    const [start, end] = match.indices?.[2] ?? [0, 0];
    const scheme = /[a-z][a-z\d+]*$/i.exec(text.slice(Math.max(0, match.index - 30), match.index))?.[0] ?? '';
    const rest = /^[^\s"'`]*/.exec(text.slice(end, end + 1000))?.[0] ?? '';
    const database = DATABASES.find(([name]) => name.test(scheme.toLowerCase()))?.[1];
    matches.push({
      rule: database ? 'database-connection-string' : 'basicauth',
      kind: database ?? 'BasicAuth',
      start,
      end,
      context: `${scheme}${text.slice(match.index, end)}${rest}`,
      isCertain,
    });
  }
  return matches;
}

function decode(password: string): string {
  return password.replace(/%([2-7][\da-f])/gi, (_, code: string) => String.fromCharCode(Number.parseInt(code, 16)));
}

/** True for a certain secret, false for a possible one, and undefined for no secret. */
function judge(user: string, password: string, host: string): boolean | undefined {
  if (isPlaceholder(password) || isDefaultPassword(password) || password === 'x-oauth-basic') return undefined;
  // This is a port, followed by other text that contains an `@`.
  if (/^\d{1,5}[?#,;')]/.test(password) || /[?#[]/.test(user)) return undefined;
  if (looksRandom(password) && !isDummy(password)) return true;
  if (LOCAL_HOST.test(host.replace(/\.$/, '')) || /^[A-Z]+(?:_[A-Z]+)+$/.test(password)) return undefined;
  return password.length >= 6 && password !== user && !isDummy(password);
}
