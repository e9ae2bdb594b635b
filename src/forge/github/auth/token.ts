import { defaultHost } from '../../../config/hosts.ts';
import { GruError } from '../../../domain/core/errors.ts';
import { type Host, PUBLIC_HOST } from '../../../domain/core/repo.ts';
import { keyName } from '../../../net/network.ts';

export interface Token {
  value: string;
  /** Where it came from, for messages. */
  source: string;
  /** Whose quota the token uses. A replacement token has the same identity. */
  identity: string;
}

const PUBLIC_VARIABLES = ['GH_TOKEN', 'GITHUB_TOKEN'];
const ENTERPRISE_VARIABLES = ['GH_ENTERPRISE_TOKEN', 'GITHUB_ENTERPRISE_TOKEN'];
const ALL_VARIABLES = ['GRU_GITHUB_TOKEN', ...PUBLIC_VARIABLES, ...ENTERPRISE_VARIABLES];

export async function findToken(host: Host, env: NodeJS.ProcessEnv): Promise<Token> {
  const variables = host.tokenEnv ? [host.tokenEnv] : variablesFor(host, env);
  for (const source of variables) {
    const value = env[source]?.trim();
    if (value) return checked(value, source);
  }
  const missing = `There is no GitHub token for ${host.host}`;
  if (host.tokenEnv) {
    throw new GruError(
      'refused',
      `${missing}. Set ${host.tokenEnv}, which ${keyName(host, 'token_env')} names, and if a Lab is running, restart that with \`gru down\`.`,
    );
  }
  const stored = await askGh(host.host, env);
  if (stored) return checked(stored, '`gh auth token`');
  const login = host.host === PUBLIC_HOST ? 'gh auth login' : `gh auth login --hostname ${host.host}`;
  const remedy = variables[0] ? `Set ${variables[0]}` : `Name its variable in ${keyName(host, 'token_env')}`;
  throw new GruError('refused', `${missing}. ${remedy}, or run \`${login}\`.`);
}

/** The tokens in the environment that Gru may use for any host. A variable that another one overrides is left out. */
export function tokensIn(env: NodeJS.ProcessEnv): string[] {
  const own = ['GRU_GITHUB_TOKEN'];
  const isPublic = defaultHost(env) === PUBLIC_HOST;
  const lists = [
    [...(isPublic ? own : []), ...PUBLIC_VARIABLES],
    [...(isPublic ? [] : own), ...ENTERPRISE_VARIABLES],
  ];
  return lists.flatMap((names) => names.map((name) => env[name]?.trim()).find(Boolean) ?? []);
}

/**
 * The variables that may hold this host's token. If a variable could be meant for either of two hosts, neither uses it,
 * so that no token is sent to the wrong host.
 */
function variablesFor({ host, oneOfSeveral }: Host, env: NodeJS.ProcessEnv): string[] {
  const standard = host === PUBLIC_HOST ? PUBLIC_VARIABLES : ENTERPRISE_VARIABLES;
  if (host === defaultHost(env)) return ['GRU_GITHUB_TOKEN', ...standard];
  return host === PUBLIC_HOST || (!oneOfSeveral && defaultHost(env) === PUBLIC_HOST) ? standard : [];
}

async function askGh(host: string, env: NodeJS.ProcessEnv): Promise<string | undefined> {
  const { execa } = await import('execa');
  // Remove the token variables, or `gh` could return a token that is meant for another host.
  const clean = Object.fromEntries(Object.entries(env).filter(([name]) => !ALL_VARIABLES.includes(name)));
  const options = { env: clean, extendEnv: false, reject: false, timeout: 10_000, stdin: 'ignore' } as const;
  const result = await execa('gh', ['auth', 'token', '--hostname', host], options);
  return result.failed ? undefined : result.stdout.trim();
}

/** Rejects a malformed token early, because the error for an invalid HTTP header would quote the token. */
function checked(value: string, source: string): Token {
  if (/^[\x21-\x7e]+$/.test(value)) return { value, source, identity: 'token' };
  throw new GruError('refused', `The token from ${source} holds a space or a stray character. Copy it again.`);
}
