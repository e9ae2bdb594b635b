import { LRUCache } from 'lru-cache';
import { z } from 'zod';
import { fullName, type Host, type Repo, repoKey } from '../domain/repo.ts';
import { type Api, type Credentials, createApi } from './api.ts';
import { findToken, type Token, tokensIn } from './token.ts';

/** The API as seen from one repository. The functions of this folder take it as their first argument. */
export interface RepoApi extends Api {
  repo: Repo;
  /** `/repos/OWNER/NAME`. */
  root: string;
  /** The login that Gru acts as. */
  self(): Promise<string>;
  /** Keeps an answer for `ttl` milliseconds, for all Minions of the repository. A failure is not kept. */
  remember<T>(key: string, ttl: number, find: () => Promise<T>): Promise<T>;
}

export interface GitHub {
  at(host: Host, repo: Repo): RepoApi;
  /** Every token known so far, for redaction. */
  secrets(): string[];
}

export interface GitHubOptions {
  env: NodeJS.ProcessEnv;
  checkpoint?: () => void;
}

const user = z.object({ login: z.string() });
const HOUR = 3_600_000;

/** One per process, so that all Minions share the caches and the view of the rate limits. */
export function createGitHub({ env, checkpoint = () => {} }: GitHubOptions): GitHub {
  const apis = new Map<string, Api>();
  const secrets = new Set(tokensIn(env));
  const answers = new LRUCache<string, Promise<unknown>>({ max: 10_000 });

  function remember<T>(key: string, ttl: number, find: () => Promise<T>): Promise<T> {
    const known = answers.get(key);
    if (known) return known as Promise<T>;
    const answer = find();
    answers.set(key, answer, { ttl });
    answer.catch(() => answers.delete(key));
    return answer;
  }

  function credentialsFor(host: string): Credentials {
    async function find(): Promise<Token> {
      const token = await findToken(host, env);
      secrets.add(token.value);
      return token;
    }
    return { token: () => remember(`token ${host}`, HOUR, find), forget: () => answers.delete(`token ${host}`) };
  }

  return {
    at(host, repo) {
      const key = JSON.stringify(host);
      const api = apis.get(key) ?? createApi({ host, credentials: credentialsFor(host.host), checkpoint });
      apis.set(key, api);
      return {
        ...api,
        repo,
        root: `/repos/${fullName(repo)}`,
        self: () => remember(`self ${host.host}`, HOUR, async () => (await api.get('/user', user)).login),
        remember: (name, ttl, find) => remember(`${repoKey(repo)} ${name}`, ttl, find),
      };
    },
    secrets: () => [...secrets],
  };
}
