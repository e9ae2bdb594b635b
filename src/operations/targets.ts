import { realpath } from 'node:fs/promises';
import { join } from 'node:path';
import { defaultHost, hostFor, knownHosts } from '../config/hosts.ts';
import { GruError } from '../domain/core/errors.ts';
import { parseReference, parseRepo, type Reference, type RepoSpelling } from '../domain/core/reference.ts';
import { type Host, type Repo, repoKey } from '../domain/core/repo.ts';
import { oneLine } from '../domain/text/format.ts';
import { rememberClone } from '../home/known-clones.ts';
import type { Session } from './session.ts';

type TargetContext = Pick<Session, 'config' | 'env' | 'cwd'>;

export interface Target {
  host: Host;
  repo: Repo;
  number: number;
  kind: Reference['kind'];
}

/** Resolves an argument to an issue or pull request. If it names no repository, the current clone gives one. */
export async function resolveTarget(context: TargetContext, argument: string): Promise<Target> {
  const reference = parseReference(argument);
  if (!reference) {
    throw new GruError(
      'usage',
      `"${oneLine(argument, 80)}" is not an issue. Give its number, owner/repo#42, or its URL.`,
    );
  }
  const { number, kind } = reference;
  const repo = reference.repo ? await resolveRepo(context, reference.repo) : await cloneRepo(context);
  if (!repo) {
    const why = `#${number} names no repository, and this folder is not a clone of one on a host that Gru knows`;
    throw new GruError('usage', `${why}. Give owner/repo#${number}, or its URL.`);
  }
  return { host: hostFor(context.config, repo.host), repo, number, kind };
}

/**
 * For `owner/repo` with no host, takes the host from the config or the current clone, or else uses the default host.
 */
export async function resolveRepo(context: TargetContext, { host, owner, name }: RepoSpelling): Promise<Repo> {
  const { config, env } = context;
  const on = (where: string): Repo => ({ host: hostFor(config, where).host, owner, name });
  if (host) return on(host);
  const watched = config.daemon.repos
    .flatMap((entry) => parseRepo(entry) ?? [])
    .flatMap((entry) => onKnownHost(context, entry) ?? []);
  const known = [...watched, ...(await cloneRepos(context))].find(
    (repo) => repoKey(repo) === repoKey({ host: repo.host, owner, name }),
  );
  return on(known?.host ?? defaultHost(env));
}

export async function cloneRepo(context: TargetContext): Promise<Repo | undefined> {
  return (await cloneRepos(context))[0];
}

/** The root of the current clone, if it is a clone of `repo` and not one of Gru's worktrees. */
export async function findClone(session: Session, repo: Repo): Promise<string | undefined> {
  if (!(await cloneRepos(session)).some((each) => repoKey(each) === repoKey(repo))) return undefined;
  const { cloneRoot } = await import('../git/user/clone.ts');
  const root = await cloneRoot(session.cwd, session.env);
  const work = await realpath(join(session.paths.home, 'work')).catch(() => undefined);
  return root && !root.startsWith(`${work}/`) ? root : undefined;
}

/** Records the current clone, so that the Lab commits with the identity that git uses there. */
export async function noteClone(session: Session, repo: Repo): Promise<void> {
  const root = await findClone(session, repo);
  if (root) await rememberClone(session.paths.state, session.paths.mirror(repo), root);
}

async function cloneRepos(context: TargetContext): Promise<Repo[]> {
  const { remoteUrls } = await import('../git/user/clone.ts');
  const remotes = await remoteUrls(context.cwd, context.env);
  return remotes.flatMap(({ url }) => fromRemote(context, url) ?? []);
}

function fromRemote(context: TargetContext, url: string): Repo | undefined {
  const bare = url.replace(/^(\w+:\/\/)[^/]*@/, '$1');
  // A proxy's clone URL may have a port or a path that says which host it stands for.
  const proxied = knownHosts(context.config).find(({ gitUrl }) => bare.startsWith(`${gitUrl}/`));
  const spelling = parseRepo(proxied ? `${proxied.host}${bare.slice(proxied.gitUrl.length)}` : url);
  return spelling && onKnownHost(context, spelling);
}

function onKnownHost({ config }: TargetContext, { host, owner, name }: RepoSpelling): Repo | undefined {
  try {
    return host ? { host: hostFor(config, host).host, owner, name } : undefined;
  } catch {
    return undefined;
  }
}
