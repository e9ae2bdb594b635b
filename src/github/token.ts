import { GruError } from '../domain/errors.ts';
import { PUBLIC_HOST } from '../domain/repo.ts';

export interface Token {
  value: string;
  /** Where it came from, for messages. */
  source: string;
}

const PUBLIC_VARIABLES = ['GH_TOKEN', 'GITHUB_TOKEN'];
const ENTERPRISE_VARIABLES = ['GH_ENTERPRISE_TOKEN', 'GITHUB_ENTERPRISE_TOKEN'];
const ALL_VARIABLES = ['GRU_GITHUB_TOKEN', ...PUBLIC_VARIABLES, ...ENTERPRISE_VARIABLES];

export async function findToken(host: string, env: NodeJS.ProcessEnv): Promise<Token> {
  const variables = variablesFor(host, env);
  for (const source of variables) {
    const value = env[source]?.trim();
    if (value) return checked({ value, source });
  }
  const stored = await askGh(host, env);
  if (stored) return checked({ value: stored, source: '`gh auth token`' });
  const login = host === PUBLIC_HOST ? 'gh auth login' : `gh auth login --hostname ${host}`;
  throw new GruError('refused', `There is no GitHub token for ${host}. Set ${variables[0]}, or run \`${login}\`.`);
}

/** Every token in the environment, whichever host it is for, so that none can leak into a log. */
export function tokensIn(env: NodeJS.ProcessEnv): string[] {
  return ALL_VARIABLES.flatMap((name) => env[name]?.trim() || []);
}

/** The host that a bare `owner/repo` means, as it does to `gh`. */
export function defaultHost(env: NodeJS.ProcessEnv): string {
  return env.GH_HOST?.trim().toLowerCase() || PUBLIC_HOST;
}

/** A token goes only to the host that it is for, and `GRU_GITHUB_TOKEN` is for the default host. */
function variablesFor(host: string, env: NodeJS.ProcessEnv): string[] {
  const standard = host === PUBLIC_HOST ? PUBLIC_VARIABLES : ENTERPRISE_VARIABLES;
  return host === defaultHost(env) ? ['GRU_GITHUB_TOKEN', ...standard] : standard;
}

async function askGh(host: string, env: NodeJS.ProcessEnv): Promise<string | undefined> {
  const { execa } = await import('execa');
  // Left in place, a variable meant for another host could be handed back for this one.
  const clean = Object.fromEntries(Object.entries(env).filter(([name]) => !ALL_VARIABLES.includes(name)));
  const options = { env: clean, extendEnv: false, reject: false, timeout: 10_000, stdin: 'ignore' } as const;
  const result = await execa('gh', ['auth', 'token', '--hostname', host], options);
  return result.failed ? undefined : result.stdout.trim();
}

/** An error about a malformed header would quote it. */
function checked(token: Token): Token {
  if (/^[\x21-\x7e]+$/.test(token.value)) return token;
  throw new GruError('refused', `The token from ${token.source} holds a space or a stray character. Copy it again.`);
}
