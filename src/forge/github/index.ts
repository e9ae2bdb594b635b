import { LRUCache } from 'lru-cache';
import { z } from 'zod';
import { fullName, type Host, type Repo, repoKey } from '../../domain/core/repo.ts';
import { type LabelNames, labelNames } from '../../domain/issue/labels.ts';
import { secretsIn } from '../../domain/secrets/redact.ts';
import { createNetwork, proxyFor, readAuthority } from '../../net/network.ts';
import type { Quota } from '../records.ts';
import { createInstallations, type Installations, signAsApp } from './auth/app.ts';
import { findToken, tokensIn } from './auth/token.ts';
import { type Api, type Credentials, createApi, createPages } from './http/api.ts';
import { type Cache, createCache } from './http/cache.ts';
import { createNewPulls } from './http/new-pulls.ts';
import { createRateLimits, type RateLimits } from './http/rate-limits.ts';

/** The API as seen from one repository. The functions of this folder take it as their first argument. */
export interface RepoApi extends Api {
  repo: Repo;
  /** `/repos/OWNER/NAME`. */
  root: string;
  labels: LabelNames;
  /** The login that Gru acts as. */
  self(): Promise<string>;
  /** What must never be posted. */
  secrets(): string[];
  /** Keeps an answer for `ttl` milliseconds, for all Minions of the repository. A failure is not kept. */
  remember: Cache['remember'];
}

export interface GitHub {
  /** `background` is for polling: it is paced, lets Minions' steps go first, and takes turns among repositories. */
  at(host: Host, repo: Repo, options?: { background: boolean }): RepoApi;
  /** Throws if the host has no usable token, key, CA or proxy. Sends nothing. */
  check(host: Host): Promise<void>;
  /** Takes the hosts' `token_env` variables out of `env`, so that no agent or git hook inherits them. */
  withhold(hosts: Host[]): void;
  /** Every token known so far, for redaction. */
  secrets(): string[];
  /** As last seen. Sends nothing. */
  quotas(): Quota[];
}

export interface GitHubOptions {
  env: NodeJS.ProcessEnv;
  throwIfCancelled?: () => void;
}

/** The clients and credentials for one host. A change to the host's settings makes a new one. */
interface Connection extends Installations {
  open(credentials: Credentials, repo?: Repo, background?: string): Api;
}

const user = z.object({ login: z.string() });
const HOUR = 3_600_000;

/** Create one per process, so that all Minions share the caches and the rate limit state. */
export function createGitHub({ env: inherited, throwIfCancelled = () => {} }: GitHubOptions): GitHub {
  const env = { ...inherited };
  const connections = new Map<string, Connection>();
  const limits = new Map<string, RateLimits>();
  const secrets = new Set(tokensIn(env));
  const expiring = new LRUCache<string, true>({ max: 10_000, ttl: 2 * HOUR });
  const known = (): string[] => [...secrets, ...expiring.keys()];
  const { remember, forget } = createCache();

  function connect(host: Host, key: string): Connection {
    const network = createNetwork(host, env);
    const shared = { host, network, pages: createPages(), newPulls: createNewPulls(), throwIfCancelled };
    function limitsOf(identity: string): RateLimits {
      const name = `${host.host} ${identity}`;
      return getOrCreate(limits, name, () => createRateLimits(host.host, identity));
    }
    const open: Connection['open'] = (credentials, repo, background) =>
      createApi({ ...shared, limitsOf, credentials, repo, background });
    if (host.app) {
      const onToken = (value: string): void => void expiring.set(value, true);
      return { open, ...createInstallations({ host, app: host.app, env, connect: open, onToken }) };
    }
    const credentials: Credentials = {
      token: () =>
        remember(`token ${key}`, HOUR, async () => {
          const token = await findToken(host, env);
          secrets.add(token.value);
          return token;
        }),
      forget: async () => forget(`token ${key}`),
    };
    return {
      open,
      credentials: () => credentials,
      login: () =>
        remember(`self ${key}`, HOUR, async () => (await open(credentials).request('GET /user', {}, user)).login),
    };
  }

  return {
    at(host, repo, options) {
      const key = JSON.stringify(host);
      const { open, credentials, login } = getOrCreate(connections, key, () => connect(host, key));
      return {
        ...open(credentials(repo), repo, options?.background ? repoKey(repo) : undefined),
        repo,
        root: `/repos/${fullName(repo)}`,
        labels: labelNames(host.renamedLabels),
        self: () => login(repo),
        secrets: () => [...known(), ...secretsIn(env)],
        remember: (name, ttl, find) => remember(`${repoKey(repo)} ${name}`, ttl, find),
      };
    },
    async check(host) {
      await (host.app ? signAsApp(host, host.app, env) : findToken(host, env));
      if (host.caFile) await readAuthority(host, env);
      proxyFor(host.apiUrl, env);
    },
    withhold(hosts) {
      for (const name of hosts.flatMap(({ tokenEnv }) => tokenEnv ?? [])) {
        const value = env[name]?.trim();
        if (value) secrets.add(value);
        delete inherited[name];
      }
    },
    secrets: known,
    quotas: () => [...limits.values()].flatMap((each) => each.quotas()),
  };
}

function getOrCreate<T>(known: Map<string, T>, key: string, make: () => T): T {
  const value = known.get(key) ?? make();
  known.set(key, value);
  return value;
}
