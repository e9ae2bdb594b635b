import { parseRepo, type RepoSpelling } from '../domain/core/reference.ts';
import type { Repo } from '../domain/core/repo.ts';
import { findHost } from './hosts.ts';
import type { Overrides } from './repos-schema.ts';
import type { ConfigTables } from './tables-schema.ts';

// Matches the names of `[repos]` entries to repositories.

/** The names are in lower case. An entry with no `host` applies to every host, and `name` may be `*`. */
export interface RepoEntry extends RepoSpelling {
  overrides: Overrides;
}

/** From the least specific to the most. */
export function repoEntries(config: ConfigTables): RepoEntry[] {
  const rank = ({ host, name }: RepoEntry): number => (name === '*' ? 0 : 2) + (host ? 1 : 0);
  return Object.entries(config.repos)
    .flatMap(([name, overrides]) => {
      const pattern = readName(config, name);
      return typeof pattern === 'string' ? [] : { ...pattern, overrides };
    })
    .sort((a, b) => rank(a) - rank(b));
}

export function appliesTo({ host, owner, name }: RepoSpelling, repo: Repo): boolean {
  return (
    (host === undefined || host === repo.host.toLowerCase()) &&
    owner === repo.owner.toLowerCase() &&
    (name === '*' || name === repo.name.toLowerCase())
  );
}

/** Finds an entry that can never apply or that duplicates another. Its safeguards would otherwise be lost silently. */
export function findEntryProblem(config: ConfigTables): { name: string; message: string } | undefined {
  const seen = new Map<string, string>();
  for (const name of Object.keys(config.repos)) {
    const pattern = readName(config, name);
    if (typeof pattern === 'string') return { name, message: pattern };
    const key = `${pattern.host ?? ''}/${pattern.owner}/${pattern.name}`;
    if (seen.has(key)) return { name, message: `means the same as repos."${seen.get(key)}"; make them one entry` };
    seen.set(key, name);
  }
  return undefined;
}

/** Parses an entry's name. Returns an error message if it is invalid. */
export function readName(config: ConfigTables, written: string): RepoSpelling | string {
  const text = written.trim().toLowerCase();
  const isAll = text.endsWith('/*');
  // `parseRepo` accepts neither `*` nor a host with a port.
  const [, hostWithPort, rest = text] = /^([\w.-]+:\d+)\/([^/]+\/[^/]+)$/.exec(text) ?? [];
  const spelling = parseRepo(isAll ? `${rest.slice(0, -1)}any` : rest);
  if (!spelling) return 'must be named "owner/repo", "owner/*", "NAME:owner/repo" or "host/owner/repo", in quotes';
  const pattern = { owner: spelling.owner, name: isAll ? '*' : spelling.name };
  const named = hostWithPort ?? spelling.host;
  if (named === undefined) return pattern;
  const host = findHost(config, named)?.host;
  return host ? { ...pattern, host } : 'names a host that Gru does not know; correct it, or add it to [github_hosts]';
}
