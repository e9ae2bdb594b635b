import { createPrivateKey } from 'node:crypto';
import { z } from 'zod';
import { GruError } from '../../../domain/core/errors.ts';
import { type App, fullName, type Host, type Repo, repoKey } from '../../../domain/core/repo.ts';
import { keyName, readNamedFile } from '../../../net/network.ts';
import type { Api, Credentials } from '../http/api.ts';
import { createCache } from '../http/cache.ts';
import { isRefusal, tolerate } from '../http/errors.ts';
import type { Token } from './token.ts';

/** A GitHub App on one host. */
export interface Installations {
  /** The credentials of the installation that covers `repo`. The name `*` selects the owner's installation. */
  credentials(repo: Repo): Credentials;
  login(repo: Repo): Promise<string>;
}

export interface AppParts {
  host: Host;
  app: App;
  env: NodeJS.ProcessEnv;
  connect(credentials: Credentials): Api;
  onToken(value: string): void;
}

const installation = z.object({ id: z.number(), app_slug: z.string() });
const grant = z.object({ token: z.string(), expires_at: z.iso.datetime({ offset: true }) });

const HOUR = 3_600_000;
/**
 * A token is renewed when a sixth of its lifetime (ten minutes) is left, so that a push that has just begun can finish.
 */
const RENEW_AFTER = 5 / 6;

export function createInstallations({ host, app, env, connect, onToken }: AppParts): Installations {
  const { remember, forget } = createCache();
  const source = `the GitHub App ${app.id}`;
  const asApp = connect({
    token: async () => ({ value: await signAsApp(host, app, env), source, identity: 'app' }),
    forget: async () => {},
  });

  /** Rewords a refusal of the App, which would otherwise look like a refusal of the request that needed the token. */
  function explain(error: unknown): never {
    if (!isRefusal(error, [401, 403, 422])) throw error;
    const remedy =
      error.status === 401
        ? `Check ${keyName(host, 'app_id')}, app_key_file and this machine's clock`
        : "Check the App's installation";
    throw new GruError('refused', `${host.host} rejects ${source} (${error.detail}). ${remedy}.`);
  }

  function notInstalled(repo: Repo): GruError {
    const advice = 'Check the name, or install the App there';
    return new GruError('refused', `The GitHub App ${app.id} is not installed on ${fullName(repo)}. ${advice}.`);
  }

  function installationOf(repo: Repo): Promise<z.infer<typeof installation>> {
    return remember(repoKey(repo), 24 * HOUR, async () => {
      const { owner, name } = repo;
      const lookups =
        name === '*'
          ? [
              () => asApp.request('GET /orgs/{org}/installation', { org: owner }, installation),
              () => asApp.request('GET /users/{username}/installation', { username: owner }, installation),
            ]
          : [() => asApp.request('GET /repos/{owner}/{repo}/installation', { owner, repo: name }, installation)];
      for (const lookUp of lookups) {
        const found = await tolerate([404], lookUp()).catch(explain);
        if (found) return found;
      }
      throw notInstalled(repo);
    });
  }

  async function createToken(id: number): Promise<Token & { renewAt: number }> {
    const askedAt = Date.now();
    const granted = await asApp.request(
      'POST /app/installations/{installation_id}/access_tokens',
      { installation_id: id },
      grant,
    );
    onToken(granted.token);
    const lifetime = Math.min(Date.parse(granted.expires_at) - askedAt, HOUR);
    return { value: granted.token, source, identity: `installation ${id}`, renewAt: askedAt + lifetime * RENEW_AFTER };
  }

  /** The token that all repositories of an installation share. If many callers find it stale, only one renews it. */
  async function currentToken(id: number, rejected?: string): Promise<Token> {
    const cachedToken = (): ReturnType<typeof createToken> => remember(`token ${id}`, HOUR, () => createToken(id));
    const pending = cachedToken();
    const token = await pending;
    if (token.value !== rejected && Date.now() < token.renewAt) return token;
    if (cachedToken() === pending) forget(`token ${id}`);
    return cachedToken();
  }

  async function tokenFor(repo: Repo, rejected?: string): Promise<Token> {
    // Look up the installation a second time, because reinstalling an App changes the installation's ID.
    for (let tries = 0; tries < 2; tries++) {
      const { id } = await installationOf(repo);
      const token = await tolerate([404], currentToken(id, rejected)).catch(explain);
      if (token) return token;
      forget(repoKey(repo));
    }
    throw notInstalled(repo);
  }

  return {
    credentials: (repo) => ({
      token: () => tokenFor(repo),
      forget: async (rejected) => void (await tokenFor(repo, rejected)),
    }),
    login: async (repo) => `${(await installationOf(repo)).app_slug}[bot]`,
  };
}

/** Returns the App's JWT. The key file is read each time, so that it can be replaced while a Lab runs. */
export async function signAsApp(host: Host, app: App, env: NodeJS.ProcessEnv): Promise<string> {
  const privateKey = rsaKey(await readNamedFile(host, 'app_key_file', app.keyFile, env));
  if (!privateKey) {
    const remedy = "Name the .pem file from the App's settings page";
    throw new GruError('refused', `${keyName(host, 'app_key_file')} holds no RSA private key. ${remedy}.`);
  }
  const { createAppAuth } = await import('@octokit/auth-app');
  return (await createAppAuth({ appId: app.id, privateKey })({ type: 'app' })).token;
}

function rsaKey(pem: string): string | undefined {
  try {
    const key = createPrivateKey({ key: pem, passphrase: '' });
    return key.asymmetricKeyType === 'rsa' ? key.export({ type: 'pkcs8', format: 'pem' }).toString() : undefined;
  } catch {
    return undefined;
  }
}
