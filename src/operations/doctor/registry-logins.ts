import { readFile } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { agentEnvironment, describeWithheld } from '../../agents/environment.ts';
import type { AgentSettings } from '../../agents/types.ts';
import { agentSettings } from '../../config/agents.ts';
import { knownHosts } from '../../config/hosts.ts';
import { notifyUrls } from '../../config/notify.ts';
import type { Config } from '../../config/schema.ts';
import { holdsSecret } from '../../domain/secrets/redact.ts';
import { GITHUB_TOKEN, GITLAB_TOKEN } from '../../domain/secrets/tokens.ts';

export interface Surroundings {
  env: NodeJS.ProcessEnv;
  home: string;
  /** Whether the sandbox hides this absolute path from agents. */
  isHidden(path: string): boolean;
}

interface LoginFile {
  path: string;
  /** Matches only if the file contains a login, and not just settings. */
  login: RegExp;
}

/** Older tokens and Gitea tokens have no recognizable format, so they are detected by the name of the variable. */
const FORGE_VARIABLE = /^(?:GH|GITHUB|GITLAB|GITEA|FORGEJO)_(?:\w+_)?(?:TOKEN|PAT)$/;
/** `${NAME}`, with Yarn's default or npm's `?`, and Maven's `${env.NAME}`. */
const REFERENCE = /\$\{(?:env\.)?([A-Za-z_]\w*)(?:\?|:?-[^}]*)?\}/g;
const URL_LOGIN = /:\/\/[^\s/@]+@/;

/** Warns of each variable of `agent.NAME.env` that is withheld, or that lets the agent act on a forge. */
export function checkAgentEnv(config: Config, ownSecrets: string[]): string[] {
  const tables = Object.keys(config.agent).map((name) => agentSettings(config, name));
  return tables.flatMap((agent) => [
    ...describeWithheld(agent, ownSecrets),
    ...Object.entries(agent.env ?? {})
      .filter(([name, value]) => isForgeToken(name, value) && !holdsSecret(value, ownSecrets))
      .map(
        ([name]) =>
          `${name} in agent.${agent.name}.env holds a forge token, and the agent can do whatever that token can. Make sure that it can only read packages.`,
      ),
  ]);
}

/** Warns of each login to a package registry that works in the user's shell and will not for an agent. */
export async function findHiddenLogins({ env, home, isHidden }: Surroundings, config: Config): Promise<string[]> {
  const netrc = env.NETRC || join(home, '.netrc');
  const nameOf = (path: string): string => (path.startsWith(`${home}/`) ? `~/${relative(home, path)}` : path);
  const warnings = await Promise.all(
    loginFiles(env, home).map(async ({ path, login }) => {
      const text = await readSettings(path);
      const variables = withheldVariables(text, env, config).map(
        ({ variable, agent }) =>
          `${nameOf(path)} refers to ${variable}, which is withheld from agents. Set it in agent.${agent}.env, to a token that is not Gru's own.`,
      );
      if (!login.test(text) || !isHidden(path)) return variables;
      return [
        `The sandbox hides ${nameOf(path)}, which has a registry login. If agents need it, add it to sandbox.show.`,
        ...variables,
      ];
    }),
  );
  const machines = isHidden(netrc) ? describeNetrc(nameOf(netrc), await readSettings(netrc), config) : [];
  return [...new Set([...machines, ...warnings.flat()])];
}

function isForgeToken(name: string, value: string): boolean {
  return GITHUB_TOKEN.test(value) || GITLAB_TOKEN.test(value) || (FORGE_VARIABLE.test(name) && value !== '');
}

function loginFiles(env: NodeJS.ProcessEnv, home: string): LoginFile[] {
  const inHome = (name: string): string => join(home, name);
  const settings = env.XDG_CONFIG_HOME || inHome('.config');
  const cargo = env.CARGO_HOME || inHome('.cargo');
  const kinds: [login: RegExp, ...paths: (string | undefined)[]][] = [
    [/_(?:authToken|auth|password)\s*=/, env.NPM_CONFIG_USERCONFIG || env.npm_config_userconfig || inHome('.npmrc')],
    [/npmAuth(?:Token|Ident)/, inHome('.yarnrc.yml')],
    [/\b(?:token|password)\s*=/, inHome('.bunfig.toml'), join(cargo, 'credentials.toml'), join(cargo, 'credentials')],
    [
      URL_LOGIN,
      env.PIP_CONFIG_FILE,
      join(settings, 'pip/pip.conf'),
      inHome('.pip/pip.conf'),
      join(settings, 'uv/uv.toml'),
    ],
    [URL_LOGIN, inHome('Library/Application Support/pip/pip.conf')],
    [/\bpassword\s*[=:]/, inHome('.pypirc'), join(settings, 'pypoetry/auth.toml')],
    [/<(?:password|httpHeaders)>/, inHome('.m2/settings.xml')],
    [/(?:password|token|key)\s*[=:]/i, join(env.GRADLE_USER_HOME || inHome('.gradle'), 'gradle.properties')],
    [/"(?:auth|identitytoken|credsStore|credHelpers)"/, join(env.DOCKER_CONFIG || inHome('.docker'), 'config.json')],
    [/^BUNDLE_\w+__\w+: /m, inHome('.bundle/config')],
    [/^:\S+: \S/m, inHome('.gem/credentials')],
    [
      /"(?:http-basic|bearer|\w+-(?:oauth|token))"/,
      join(settings, 'composer/auth.json'),
      inHome('.composer/auth.json'),
    ],
    [/<packageSourceCredentials>/, inHome('.nuget/NuGet/NuGet.Config')],
  ];
  return kinds.flatMap(([login, ...paths]) => paths.flatMap((path) => (path ? { path, login } : [])));
}

/**
 * Reads a file without its comments. An unreadable file counts as empty, since the user's tools cannot read it either.
 */
async function readSettings(path: string): Promise<string> {
  const text = await readFile(path, 'utf8').catch(() => '');
  return text.replace(/^[ \t]*[#;].*$/gm, '');
}

function describeNetrc(file: string, text: string, config: Config): string[] {
  const forges = knownHosts(config).flatMap(({ host, webUrl, apiUrl, gitUrl }) => [
    host,
    ...[webUrl, apiUrl, gitUrl].map((url) => new URL(url).hostname),
  ]);
  // Logins and passwords are matched too, so that neither is ever taken for a keyword or a machine.
  const entries = [...text.matchAll(/(?<!\S)(machine|login|password|account)\s+("(?:[^"\\]|\\.)*"|\S+)/g)];
  const machines = new Set(entries.flatMap(([, key, value = '']) => (key === 'machine' ? value.toLowerCase() : [])));
  const others = [...machines].filter((name) => /^[\w.:-]+$/.test(name) && !forges.includes(name));
  if (others.length === 0) return [];
  const advice = forges.some((name) => machines.has(name))
    ? 'move its forge login elsewhere, then add it to sandbox.show'
    : 'add it to sandbox.show';
  return [`The sandbox hides ${file}, which has a login for ${others.join(', ')}. If agents need it, ${advice}.`];
}

function withheldVariables(
  text: string,
  env: NodeJS.ProcessEnv,
  config: Config,
): { variable: string; agent: string }[] {
  const tokenVariables = knownHosts(config).flatMap(({ tokenEnv }) => tokenEnv ?? []);
  const secrets = [...tokenVariables.flatMap((name) => env[name]?.trim() || []), ...notifyUrls(config, env)];
  const inherited = agentEnvironment({ inherited: env, added: [], secrets, ghConfigDir: '' });
  return [...text.matchAll(REFERENCE)]
    .map(([, variable = '']) => variable)
    .filter((variable) => tokenVariables.includes(variable) || (env[variable] && !(variable in inherited)))
    .flatMap((variable) =>
      agentsInUse(config).flatMap((agent) =>
        agent.env?.[variable] === undefined ? { variable, agent: agent.name } : [],
      ),
    );
}

function agentsInUse(config: Config): AgentSettings[] {
  const forTasks = Object.values(config.tasks).flatMap(({ agent }) => agent ?? []);
  const names = new Set([config.agent.default, ...config.agent.fallback, ...forTasks]);
  return [...names].map((name) => agentSettings(config, name));
}
