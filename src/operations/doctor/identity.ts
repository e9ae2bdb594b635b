import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { hostFor } from '../../config/hosts.ts';
import { messageOf } from '../../domain/core/errors.ts';
import { fullName, type Repo } from '../../domain/core/repo.ts';
import { listOf } from '../../domain/text/format.ts';
import type { Forge, Forges } from '../../forge/types.ts';
import { EMPTY_TREE } from '../../git/push/signing.ts';
import { urlVariantsOf } from '../../git/remote/addresses.ts';
import { signCommit } from '../../git/remote/transfer.ts';
import { readUserConfig, type UserConfig } from '../../git/user/user-config.ts';
import { knownClone } from '../../home/known-clones.ts';
import { exists } from '../../os/files.ts';
import type { Session } from '../session.ts';
import { findClone } from '../targets.ts';
import type { Finding } from './finding.ts';

type Verdict = Omit<Finding, 'name'>;

/**
 * Checks the author and signing of Gru's commits in each repository. Repositories with the same result share a line.
 */
export async function checkIdentities(session: Session, forges: Forges, repos: Repo[]): Promise<Finding[]> {
  const named = repos.filter(({ name }) => name !== '*');
  const groups = new Map<string, Verdict & { repos: string[] }>();
  // One at a time, since a key may ask for a touch or a passphrase.
  for (const repo of named.length > 0 ? named : [undefined]) {
    const forge = repo && forges.at(hostFor(session.config, repo.host), repo);
    const verdict = await checkIdentity(session, forge).catch(
      (error: unknown): Verdict => ({ level: 'failed', text: messageOf(error) }),
    );
    const earlier = groups.get(verdict.text)?.repos ?? [];
    groups.set(verdict.text, { ...verdict, repos: [...earlier, ...(repo ? [fullName(repo)] : [])] });
  }
  return [...groups.values()].map(({ level, text, repos: names }) => ({
    name: 'git identity',
    level,
    text: groups.size > 1 ? `For ${listOf(names)}: ${text}` : text,
  }));
}

async function checkIdentity(session: Session, forge: Forge | undefined): Promise<Verdict> {
  const user = await userConfigFor(session, forge);
  const isRequired = !user.signing.isOn && forge !== undefined && (await baseRequiresSignatures(forge));
  const signs = user.signing.isOn || isRequired;
  if (signs) await trySigning(session, user);
  const kind = { openpgp: 'GPG', ssh: 'SSH', x509: 'X.509' }[user.signing.format] ?? user.signing.format;
  const signed = signs
    ? `signed with your ${kind} key${isRequired ? ', as the base branch requires' : ''}`
    : 'not signed';
  if (user.hasIdentity) return { level: 'ok', text: `${user.identity}; commits are ${signed}` };
  const advice = 'To make them yours, set user.name and user.email with `git config --global`.';
  return { level: 'warning', text: `Commits will be by Gru, and ${signed}. ${advice}` };
}

async function userConfigFor(session: Session, forge: Forge | undefined): Promise<UserConfig> {
  const { env, paths } = session;
  if (!forge) return readUserConfig(env, { urls: [] });
  const mirror = paths.mirror(forge.repo);
  return readUserConfig(env, {
    clone: (await findClone(session, forge.repo)) ?? (await knownClone(paths.state, mirror)),
    mirror: (await exists(join(mirror, 'config'))) ? mirror : undefined,
    urls: urlVariantsOf(forge.repository.gitRemote()),
  });
}

/** Other checks report a repository that cannot be read. */
function baseRequiresSignatures(forge: Forge): Promise<boolean> {
  return forge.repository
    .get()
    .then(({ defaultBranch }) => forge.repository.requiresSignatures(defaultBranch))
    .catch(() => false);
}

async function trySigning({ env }: Session, user: UserConfig): Promise<void> {
  const scratch = await mkdtemp(join(tmpdir(), 'gru-signing-'));
  try {
    await signCommit({ env, user, scratch }, [EMPTY_TREE], 'Try the signing key', user.identityEnv);
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}
