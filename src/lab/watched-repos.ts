import { defaultHost, hostFor } from '../config/hosts.ts';
import type { Config } from '../config/schema.ts';
import { GruError, messageOf } from '../domain/core/errors.ts';
import { parseRepo } from '../domain/core/reference.ts';
import { type Repo, repoKey } from '../domain/core/repo.ts';
import type { Forges } from '../forge/types.ts';
import type { PickupNote } from './process/pickup.ts';

const LIST_TTL = 5 * 60_000;

/** The repositories to watch: from `--repos`, or else from the config, or else the current clone. */
export function watchedEntries(note: PickupNote, config: Config): string[] {
  return note.repos ?? (config.daemon.repos.length > 0 ? config.daemon.repos : note.clone ? [note.clone] : []);
}

/** One entry of `daemon.repos`. For `owner/*` the name is `*`. */
export function parseEntry(entry: string, config: Config, env: NodeJS.ProcessEnv): Repo {
  const all = entry.endsWith('/*');
  const spelling = parseRepo(all ? `${entry.slice(0, -1)}any` : entry);
  if (!spelling)
    throw new GruError(
      'usage',
      `"${entry}" is not a repository. Write owner/repo, owner/*, NAME:owner/repo or host/owner/repo.`,
    );
  return {
    host: hostFor(config, spelling.host ?? defaultHost(env)).host,
    owner: spelling.owner,
    name: all ? '*' : spelling.name,
  };
}

/** Expands the entries to repositories. An entry that fails is reported in `problem` and does not block the others. */
export async function watchedRepos(
  forges: Forges,
  entries: string[],
  config: Config,
  env: NodeJS.ProcessEnv,
): Promise<{ repos: Repo[]; problem?: string }> {
  const repos = new Map<string, Repo>();
  let problem: string | undefined;
  for (const entry of entries) {
    try {
      const repo = parseEntry(entry, config, env);
      const forge = forges.at(hostFor(config, repo.host), repo);
      const names =
        repo.name === '*'
          ? await forge.cached('writable', LIST_TTL, () => forge.account.writableRepos(repo.owner))
          : [repo.name];
      if (names.length === 0) problem = `${entry} matches no repository that the token can push to.`;
      for (const name of names) repos.set(repoKey({ ...repo, name }), { ...repo, name });
    } catch (error) {
      problem = `${entry}: ${messageOf(error)}`;
    }
  }
  return { repos: [...repos.values()], problem };
}
