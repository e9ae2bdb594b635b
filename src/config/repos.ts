import { type Repo, repoKey } from '../domain/core/repo.ts';
import { knownHosts } from './hosts.ts';
import { appliesTo, readName, repoEntries } from './repo-entries.ts';
import type { Config } from './schema.ts';

/** The config with that repository's `[repos]` entries applied. Applying it twice changes nothing. */
export function configFor(config: Config, repo: Repo): Config {
  if (config.scope?.repoKey === repoKey(repo)) return config;
  const topLevel = config.scope?.topLevel ?? config;
  const layers = repoEntries(topLevel).flatMap((entry) => (appliesTo(entry, repo) ? [entry.overrides] : []));
  if (layers.length === 0) return topLevel;
  const overrides = layers.reduce(overlay);
  return { ...overlay(topLevel, overrides), scope: { repoKey: repoKey(repo), overrides, topLevel } };
}

/** One sentence for each limit of the config that concerns this repository and that Gru could not understand. */
export function unclearLimitsFor(config: Config, repo: Repo): string[] {
  return (config.unclearLimits ?? []).flatMap(({ text, entry }) => {
    const pattern = entry === undefined ? undefined : readName(config, entry);
    return typeof pattern === 'object' && !appliesTo(pattern, repo) ? [] : [text];
  });
}

/** The top-level config, followed by each distinct config that a repository can get. */
export function allConfigs(config: Config): Config[] {
  const topLevel = config.scope?.topLevel ?? config;
  const entries = repoEntries(topLevel);
  const repos = entries.flatMap(({ owner, name }) => knownHosts(topLevel).map(({ host }) => ({ host, owner, name })));
  const applying = (repo: Repo): string => entries.flatMap((entry, at) => (appliesTo(entry, repo) ? at : [])).join();
  const different = new Map(repos.map((repo) => [applying(repo), repo]));
  different.delete('');
  return [topLevel, ...[...different.values()].map((repo) => configFor(topLevel, repo))];
}

/** Tables merge key by key; anything else replaces. */
function overlay<T extends object>(under: T, over: object): T {
  const before = new Map<string, unknown>(Object.entries(under));
  const written = Object.entries(over).flatMap(([key, value]: [string, unknown]) => {
    const old = before.get(key);
    return value === undefined ? [] : [[key, isTable(old) && isTable(value) ? overlay(old, value) : value]];
  });
  return { ...under, ...Object.fromEntries(written) };
}

function isTable(value: unknown): value is object {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
