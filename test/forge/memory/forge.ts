import { isRed } from '../../../src/domain/pull/checks.ts';
import type { Forge } from '../../../src/forge/types.ts';
import { createClaims } from './claims.ts';
import { createPulls } from './pulls.ts';
import { createRepository } from './repository.ts';
import { createStateReader } from './state.ts';
import { LABEL_NAMES, REPO, render, SELF, type Store, TOKEN, WEB_URL } from './store.ts';
import { createTracker } from './tracker.ts';

/**
 * A forge in memory. It differs from GitHub wherever the interface allows, so that tests find code that assumes GitHub:
 * issues and pull requests are numbered separately, comment IDs are unordered text, the repository is in a subgroup,
 * and there is no merge queue, rerun or sub-issue.
 */
export function createMemoryForge(store: Store): Forge {
  const url = `https://${REPO.host}`;
  const cache = new Map<string, { until: number; value: unknown }>();
  const checks = async (sha: string) => store.statuses.get(sha) ?? [];

  return {
    host: { host: REPO.host, webUrl: url, apiUrl: url, graphqlUrl: url, gitUrl: url },
    repo: REPO,
    labels: LABEL_NAMES,
    tracker: createTracker(store),
    account: {
      self: async () => SELF,
      canWrite: async (login) => store.writers.has(login),
      scopes: async () => undefined,
      writableRepos: async (owner) => (owner === REPO.owner ? [REPO.name] : []),
    },
    repository: createRepository(store),
    pulls: createPulls(store),
    ci: {
      checks,
      recentChecks: checks,
      baseChecks: checks,
      failures: async (sha, _logLength, names) =>
        (await checks(sha))
          .filter((check) => isRed(check) && (names?.includes(check.name) ?? true))
          .map(({ id, name }) => ({ name, url: `${WEB_URL}/-/checks/${id}`, summary: '', annotations: [], log: '' })),
    },
    claims: createClaims(store),
    state: createStateReader(store),
    render,
    secrets: () => [TOKEN],
    async cached<T>(name: string, ttl: number, load: () => Promise<T>): Promise<T> {
      const known = cache.get(name);
      if (known && Date.now() < known.until) return known.value as T;
      const value = await load();
      cache.set(name, { until: Date.now() + ttl, value });
      return value;
    },
  };
}
