import { homedir } from 'node:os';
import { execa } from 'execa';
import { createAgentRunner } from '../../agents/runner.ts';
import { agentSettings } from '../../config/agents.ts';
import { defaultHost, hostFor } from '../../config/hosts.ts';
import { allConfigs } from '../../config/repos.ts';
import type { Config } from '../../config/schema.ts';
import { GruError, messageOf } from '../../domain/core/errors.ts';
import { fullName, type Repo } from '../../domain/core/repo.ts';
import type { Forges } from '../../forge/types.ts';
import { createSandbox } from '../../sandbox/index.ts';
import { connect, nameEndpoint } from '../../temporal/connection.ts';
import { findBinary, NoBinary } from '../../temporal/server/binary.ts';
import { chooseServer } from '../../temporal/server/choice.ts';
import type { Session } from '../session.ts';
import type { Finding } from './finding.ts';
import { checkIdentities } from './identity.ts';
import { checkLimits } from './limits.ts';
import { checkAgentEnv, findHiddenLogins } from './registry-logins.ts';

type Result = string | { warning: string };

const OLDEST_GIT = '2.32';

/** Whether Gru could work on these repositories from this machine. Changes nothing and downloads nothing. */
export async function runDoctorChecks(session: Session, forges: Forges, repos: Repo[]): Promise<Finding[]> {
  const { config, env, paths } = session;
  const runner = createAgentRunner({ env, stateDir: paths.state, secrets: forges.secrets });
  const configs = allConfigs(config);
  const named = configs.flatMap((each) =>
    [each.agent.default, ...each.agent.fallback, ...Object.values(each.tasks).flatMap(({ agent }) => agent ?? [])].map(
      (name) => agentSettings(each, name),
    ),
  );
  const agents = new Map(named.map((agent) => [JSON.stringify(agent), agent]));
  const hosts = new Map(repos.map((repo) => [repo.host, repo]));
  const placeholderRepo = { host: defaultHost(env), owner: '-', name: '-' };
  const checks: [string, () => Promise<Result>][] = [
    ['git', () => checkGit(session)],
    ...(hosts.size > 0 ? [...hosts.values()] : [placeholderRepo]).map((repo): [string, () => Promise<Result>] => [
      'token',
      () => checkToken(session, forges, repo),
    ]),
    ...repos
      .filter(({ name }) => name !== '*')
      .map((repo): [string, () => Promise<Result>] => ['repository', () => checkRepo(session, forges, repo)]),
    ...[...agents.values()].map((agent): [string, () => Promise<Result>] => [
      'agent',
      () => runner.check(agent).then(() => `${agent.name} is ready`),
    ]),
    ['sandbox', () => checkSandbox(session)],
    ['Temporal', () => checkTemporal(session)],
  ];
  const [gitFinding, ...others] = await Promise.all(
    checks.map(([name, check]) =>
      check().then(
        (result): Finding =>
          typeof result === 'string'
            ? { name, level: 'ok', text: result }
            : { name, level: 'warning', text: result.warning },
        (error: unknown): Finding => ({ name, level: 'failed', text: messageOf(error) }),
      ),
    ),
  );
  // This runs after the token checks, so that a token from `gh` is already known as one of Gru's secrets.
  const logins = await findLoginProblems(session, configs, forges.secrets());
  const identities = gitFinding?.level === 'ok' ? await checkIdentities(session, forges, repos) : [];
  return [
    ...(gitFinding ? [gitFinding] : []),
    ...identities,
    ...others,
    ...logins,
    ...(await checkLimits(config, forges, repos)),
  ];
}

async function findLoginProblems({ env, paths }: Session, configs: Config[], secrets: string[]): Promise<Finding[]> {
  const sandbox = createSandbox({ env, paths });
  const home = env.HOME || homedir();
  const found = new Map<string, string>();
  for (const config of configs) {
    const hasSandbox = !(await sandbox.describe(config));
    const isHidden = (path: string): boolean => hasSandbox && sandbox.hides(config, path);
    for (const text of checkAgentEnv(config, secrets)) found.set(text, 'agent env');
    for (const text of await findHiddenLogins({ env, home, isHidden }, config)) found.set(text, 'registry');
  }
  return [...found].map(([text, name]) => ({ name, level: 'warning', text }));
}

async function git({ env }: Session, ...args: string[]): Promise<string> {
  return (await execa('git', args, { env, extendEnv: false, cwd: '/', reject: false })).stdout ?? '';
}

async function checkGit(session: Session): Promise<Result> {
  const version = /\d+(\.\d+)+/.exec(await git(session, '--version'))?.[0];
  if (version && version.localeCompare(OLDEST_GIT, 'en', { numeric: true }) >= 0) return version;
  throw new GruError('refused', `git is ${version ?? 'not on PATH'}. Install ${OLDEST_GIT} or later.`);
}

async function checkToken({ config }: Session, forges: Forges, repo: Repo): Promise<Result> {
  const forge = forges.at(hostFor(config, repo.host), repo);
  await forges.check(forge.host);
  // An App has no identity apart from a repository that it is installed on.
  if (config.github_hosts[forge.host.alias ?? '']?.app_id) return `an App's key for ${repo.host}`;
  const [login, scopes] = [await forge.account.self(), await forge.account.scopes()];
  const who = `${login} on ${repo.host}`;
  if (!scopes) return who;
  const advice = (scope: string): string =>
    `Add it, as with \`gh auth refresh --hostname ${repo.host} --scopes ${scope}\`.`;
  if (!scopes.includes('repo') && !scopes.includes('public_repo'))
    throw new GruError('refused', `The token of ${who} lacks the scope repo. ${advice('repo')}`);
  return scopes.includes('workflow')
    ? who
    : {
        warning: `The token of ${who} lacks the scope workflow, so no change to CI can be pushed. ${advice('workflow')}`,
      };
}

async function checkRepo({ config }: Session, forges: Forges, repo: Repo): Promise<Result> {
  const { canPush, archived } = await forges.at(hostFor(config, repo.host), repo).repository.get();
  if (archived) throw new GruError('refused', `${fullName(repo)} is archived. Unarchive it first.`);
  if (!canPush)
    throw new GruError('refused', `The token has no write access to ${fullName(repo)}. Use one that can push to it.`);
  return `${fullName(repo)} can be pushed to`;
}

async function checkSandbox({ env, paths, config: baseConfig }: Session): Promise<Result> {
  const config = allConfigs(baseConfig).find(({ agent }) => agent.sandbox === 'strict') ?? baseConfig;
  const problem = await createSandbox({ env, paths }).describe(config);
  if (problem && config.agent.sandbox === 'strict') throw new GruError('refused', problem);
  return problem ? { warning: problem } : baseConfig.agent.sandbox;
}

async function checkTemporal(session: Session): Promise<Result> {
  const endpoint = await chooseServer(session);
  if (endpoint.kind !== 'embedded') {
    await (await connect(endpoint)).connection.close();
    return `${nameEndpoint(endpoint)} answers`;
  }
  const { env, config } = session;
  const mayDownload = (env.GRU_TEMPORAL_DOWNLOAD || config.temporal.download) !== 'off';
  try {
    return `embedded, with ${(await findBinary({ ...session, env: { ...env, GRU_TEMPORAL_DOWNLOAD: 'off' } })).path}`;
  } catch (error) {
    if (mayDownload && error instanceof NoBinary) return 'embedded; Gru downloads it when it is first needed';
    throw error;
  }
}
