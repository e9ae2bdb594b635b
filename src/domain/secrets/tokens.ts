import type { SecretMatch } from './match.ts';
import { isDummy, isPlaceholder, looksRandom } from './values.ts';

export const GITHUB_TOKEN = /gh[pousr]_(?:[A-Za-z0-9]{20,}|\w{36}\b)|github_pat_\w{20,}/;
export const GITLAB_TOKEN = /gl(?:pat|dt|rt|ptt|cbt|oas|soat|agent)-[\w-]{20,}(?:\.\w{2}\.\w{9})?/;

/** The rule, kind, pattern and minimum length of a complete token. If the pattern has a group, that is the secret. */
type Shape = [rule: string, kind: string, pattern: RegExp, wholeLength?: number];

const SHAPES: Shape[] = [
  ['github', 'GITHUB_TOKEN', GITHUB_TOKEN, 40],
  ['gitlab', 'GITLAB_TOKEN', atWordStart(GITLAB_TOKEN)],
  ['npm', 'NPM_ACCESS_TOKEN', atWordStart(/npm_(?:[A-Za-z0-9]{36,}|(?=\w{0,35}[A-Z])(?=\w{0,35}\d)\w{36}\b)/)],
  ['npm', 'PackageJSON_xOauthToken', /:\/\/(\w{20,256}):x-oauth-basic@/],
  ['npm', 'Npmrc_authToken', /_authToken[ \t]{0,4}=(?:[ \t]{0,4}\\?["'])?([\w+/=.~-]{8,}\(?)/, 12],
  ['pypi', 'PYPI_TOKEN', /pypi-AgE[\w-]{40,}/],
  ['rubygems', 'RUBYGEMS_KEY', /rubygems_[\da-f]{48}/],
  ['docker', 'DOCKER_TOKEN', /dckr_[po]at_[\w-]{27,}/],
  ['huggingface', 'HUGGING_FACE_TOKEN', atWordStart(/hf_(?=[a-z]{0,33}[A-Z])[A-Za-z]{34}\b/)],
  ['anthropic', 'ANTHROPIC_API_KEY', /sk-ant-[\w-]{16,}/, 40],
  ['openai', 'OPENAI_TOKEN', atWordStart(/sk-(?:(?:proj|svcacct|admin)-[\w-]{20,}|[A-Za-z0-9]{32,})/), 40],
  ['aws', 'AWSAccessKeyID', atWordStart(/(?:AKIA|ASIA)[A-Z0-9]{16}\b/)],
  ['aws', 'AWSSecretAccessKey', /secret_?access_?key\\?["']?\s{0,8}(?:=>|[=:])\s{0,8}\\?["']?([A-Z0-9+/=]{40,})/i],
  ['slack', 'SLACK_TOKEN', atWordStart(/(?:xox[abeoprs]|xapp)-[A-Za-z0-9-]{10,}/), 24],
  ['slack', 'IncomingWebhook', /hooks\.slack\.com\/(?:services|workflows|triggers)\/[\w/]{20,}/i],
  ['sendgrid', 'SENDGRID_KEY', atWordStart(/SG\.[\w-]{16,32}\.[\w-]{32,}/), 69],
  ['shopify', 'SHOPIFY_KEY', /shp(?:pa|ca|at|ss)_[A-Za-z0-9]{32,}/],
  ['stripe', 'STRIPE_KEY', atWordStart(/[sr]k_live_[A-Za-z0-9]{20,}/)],
  ['linear', 'LINEAR_API_TOKEN', /lin_(?:api|oauth)_\w{32,}/],
  ['1password', 'OPS_TOKEN', /ops_ey[\w+/=-]{100,}/],
];

const SEARCHES = SHAPES.map(([rule, kind, { source, flags }, wholeLength = 0]) => ({
  rule,
  kind,
  wholeLength,
  pattern: new RegExp(source, `${flags}dg`),
}));

const HEADER = /authorization\\?["']?:\s{0,4}\\?["']?(?:basic|bearer|token) ([\w.~+/=-]{16,})/dgi;

/** A truncated key has no END line. In that case, match everything that looks like its body. */
const ARMOURED_KEY =
  /-----BEGIN ?[A-Z ]{0,30}PRIVATE KEY[A-Z ]{0,10}-----(?:(?:[^-]|-(?!----)){0,16000}-----END ?[A-Z ]{0,50}-----|(?:(?:\s|\\[nr]){1,80}[A-Za-z0-9+/=]{16,}){0,400})/g;

/** A diff that replaces a key adds only its body, so also match how RSA, PKCS #8, P-256 and Ed25519 keys begin. */
const BARE_KEY =
  /(?:MII[\w+/]{3}IBA(?:AK[BC]|DANBgkqhkiG9w0BAQEFAAS)|MHcCAQEE|MIGHAgEAMBMG|MC4CAQAwBQYDK2Vw)[A-Za-z0-9+/=]{30,}(?:(?:\s|\\[nr]){1,80}[A-Za-z0-9+/=]{16,}){0,400}/g;

/** Finds the secrets that have a known format. */
export function findTokens(text: string): SecretMatch[] {
  const tokens = SEARCHES.flatMap(({ rule, kind, pattern, wholeLength }) =>
    search(text, pattern, { rule, kind }, (value) => {
      if (isPlaceholder(value) || isReference(value)) return undefined;
      return value.length >= wholeLength && !isDummy(value);
    }),
  );
  const headers = search(text, HEADER, { rule: 'header', kind: 'Authorization' }, (value) =>
    isPlaceholder(value) || isReference(value) ? undefined : false,
  );
  const keys = [ARMOURED_KEY, BARE_KEY].flatMap((pattern) =>
    search(text, pattern, { rule: 'privatekey', kind: 'PrivateKey' }, judgeKey),
  );
  return [...keys, ...tokens, ...headers];
}

/** `judge` returns true for a certain secret, false for a possible one, and undefined for no secret. */
function search(
  text: string,
  pattern: RegExp,
  names: Pick<SecretMatch, 'rule' | 'kind'>,
  judge: (value: string) => boolean | undefined,
): SecretMatch[] {
  const matches: SecretMatch[] = [];
  for (const match of text.matchAll(pattern)) {
    const [start, end] = match.indices?.[1] ?? [match.index, match.index + match[0].length];
    const isCertain = judge(text.slice(start, end));
    if (isCertain !== undefined) matches.push({ ...names, start, end, context: match[0], isCertain });
  }
  return matches;
}

/** Code that handles keys has their first and last lines too, but no body between them. */
function judgeKey(key: string): boolean | undefined {
  const body = (key.match(/[A-Za-z0-9+/=]{16,}/g) ?? []).filter(
    (line) => looksRandom(line) || /\d.*[A-Z]/.test(line.slice(0, 80)),
  );
  return body.length === 0 ? undefined : body.join('').length >= 60;
}

/** Such as `NPM_TOKEN`, `process.env.NPM_TOKEN` or the start of a call. */
function isReference(value: string): boolean {
  if (value.endsWith('(')) return true;
  return value.length < 80 && /^(?:[a-z]+\.)*[A-Z]+(?:_[A-Z]+)+$|^[a-z]+(?:\.[A-Za-z]+)+$/.test(value);
}

/** In JSON, a line starts after `\n`. */
function atWordStart({ source }: RegExp): RegExp {
  return new RegExp(`(?<!(?<!\\\\)[A-Za-z0-9])(?:${source})`);
}
