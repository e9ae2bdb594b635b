import { join } from 'node:path';
import { STARTER, saveLikeBefore, withRepo, withTable } from '../../config/edit.ts';
import { defaultHost, hostFor } from '../../config/hosts.ts';
import { parseConfig, readConfigText } from '../../config/load.ts';
import type { Config } from '../../config/schema.ts';
import { GruError } from '../../domain/core/errors.ts';
import { parseRepo } from '../../domain/core/reference.ts';
import { fullName, PUBLIC_HOST, type Repo, repoKey } from '../../domain/core/repo.ts';
import { createForges } from '../../forge/registry.ts';
import { parseEntry } from '../../lab/watched-repos.ts';
import { runDoctorChecks } from '../../operations/doctor/checks.ts';
import type { Session } from '../../operations/session.ts';
import { cloneRepo, noteClone, resolveRepo } from '../../operations/targets.ts';
import { openGit, workspaceOf } from '../../operations/workspaces.ts';
import { exists } from '../../os/files.ts';
import { report } from './doctor.ts';
import { offerReviewBots } from './shared/offer-review-bots.ts';

/** Changes nothing unless every check passes. It is idempotent. */
export async function run(opened: Session, target: string, flags: { host?: string }): Promise<number> {
  const { paths, env, terminal } = opened;
  const before = (await exists(paths.config)) ? readConfigText(paths.config) : undefined;
  let text = before ?? STARTER;
  // Only --host adds a host: a pasted URL alone must not decide where a token goes.
  const host = flags.host?.trim().toLowerCase();
  if (host && !isKnown(opened.config, host)) {
    if (!/^[a-z0-9-]+(\.[a-z0-9-]+)+(:\d+)?$/.test(host))
      throw new GruError('usage', `"${host}" is not a host. Write it as ghe.example.com.`);
    text = withTable(text, `[github_hosts.${host.replace(/\W/g, '-')}]\nhost = "${host}"`);
  }
  const session = { ...opened, config: (await parseConfig(text, paths.config)).config };
  const asked = await resolveInitRepo(session, target, host);
  const forges = createForges({ env });
  if (!report(terminal.out, await runDoctorChecks(session, forges, [asked]))) {
    throw new GruError('refused', 'Nothing was changed. Fix the checks that are marked ✗, and run this again.');
  }

  const { repo, defaultBranch: base } = await forges.at(hostFor(session.config, asked.host), asked).repository.get();
  const forge = forges.at(hostFor(session.config, repo.host), repo);
  if (!isWatched(session, repo)) text = await withWatchedRepo(session, text, repo);
  if (text !== before) await saveLikeBefore(paths.config, text);
  await forge.repository.ensureLabels();
  await noteClone(session, repo);
  const empty = await forge.repository.isEmpty();
  if (!empty)
    await openGit(session).fetch({
      ...workspaceOf(session, forge, { checkout: join(paths.minion(repo, base), 'checkout'), branch: base, base }),
      onProgress: (text) => terminal.note(text),
    });
  await offerReviewBots(session, forge);

  terminal.print(
    `\n${fullName(repo)} is in ${paths.config}, and has Gru's labels${empty ? '. Push a first commit to it' : ' and its mirror'}.`,
  );
  terminal.print(
    `Run \`gru do ${fullName(repo)}#N\`, or label issues ${session.config.daemon.label} and run \`gru lab\`.`,
  );
  return 0;
}

async function resolveInitRepo(session: Session, target: string, host: string | undefined): Promise<Repo> {
  const spelling = target === '.' ? undefined : parseRepo(target);
  const repo = spelling
    ? await resolveRepo(session, { host, ...spelling })
    : target === '.' && (await cloneRepo(session));
  if (repo) return repo;
  const what =
    target === '.'
      ? 'This folder is not a clone of a repository on a host that Gru knows'
      : `"${target}" is not a repository`;
  throw new GruError('usage', `${what}. Give owner/repo, with --host for a host other than github.com.`);
}

async function withWatchedRepo({ paths, env }: Session, text: string, repo: Repo): Promise<string> {
  const entry =
    repo.host === PUBLIC_HOST && defaultHost(env) === PUBLIC_HOST ? fullName(repo) : `${repo.host}/${fullName(repo)}`;
  const edited = withRepo(text, entry);
  const parsed = await parseConfig(edited, paths.config).catch(() => undefined);
  if (parsed?.config.daemon.repos.includes(entry)) return edited;
  throw new GruError(
    'refused',
    `${paths.config} has a layout that Gru cannot edit. Add "${entry}" to daemon.repos by hand.`,
  );
}

function isWatched({ config, env }: Session, repo: Repo): boolean {
  const keys = [repoKey(repo), repoKey({ ...repo, name: '*' })];
  return config.daemon.repos.some((entry) => keys.includes(repoKey(parseEntry(entry, config, env))));
}

function isKnown(config: Config, host: string): boolean {
  try {
    return hostFor(config, host) !== undefined;
  } catch {
    return false;
  }
}
