import { generateKeyPairSync } from 'node:crypto';
import { mkdir } from 'node:fs/promises';
import { resolve } from 'node:path';
import { ciControls } from './ci-controls.ts';
import { createClient } from './client.ts';
import { triggerCi } from './core/ci.ts';
import type { Files } from './core/git.ts';
import { addComment } from './core/issues.ts';
import { addLfsObject } from './core/lfs.ts';
import { driveQueues } from './core/queue.ts';
import { createRepo, type RepoOptions, tipOf } from './core/repos.ts';
import { driveWorkflows } from './core/workflows.ts';
import type { LoggedRequest } from './http/api.ts';
import { createFaults } from './http/faults.ts';
import { createQuota, type Resource } from './http/quota.ts';
import { listen } from './http/servers.ts';
import type { Issue, Permission, Repo, Token, User } from './model.ts';
import { type CommitOptions, type IssueSeed, type PullSeed, pushCommit, seedIssues, seedPulls } from './seeding.ts';
import { defaultSwitches, type Switches } from './switches.ts';
import { addWebhook, type WebhookOptions } from './webhooks.ts';
import { createWorld, ensureUser, issueToken, seconds, type World } from './world.ts';

export type GitHubStandIn = Awaited<ReturnType<typeof startGitHub>>;
export type GitHubOptions = { dir: string; host?: string } & Partial<Switches>;
export type UserOptions = {
  login: string;
  type?: 'User' | 'Bot';
  permission?: Permission;
  scopes?: string[];
  noChecksPermission?: boolean;
  key?: string;
};
export type AppOptions = { slug?: string; repos?: string[]; tokenLifetimeMs?: number; workflows?: boolean };
export type TeamOptions = { name: string; members?: string[]; permission?: Permission };
export type QuotaOptions = {
  user?: string;
  resource?: Resource;
  limit?: number;
  remaining?: number;
  resetInSeconds?: number;
};

/** Starts a GitHub on loopback. README.md describes what it offers. */
export async function startGitHub({ dir, host = 'github.test', ...chosen }: GitHubOptions) {
  const unknown = Object.keys(chosen).find((name) => !(name in defaultSwitches));
  if (unknown) throw new Error(`The GitHub stand-in has no switch "${unknown}". See test/world/github/switches.ts.`);
  await mkdir(dir, { recursive: true });
  const w = createWorld(resolve(dir), host, { ...defaultSwitches, ...chosen });
  const { meet, ...faults } = createFaults();
  const services = { w, faults: { meet, ...faults }, quota: createQuota(), requests: [] as LoggedRequest[] };
  const servers = await listen(services);
  w.api = `${servers.origin}/api/v3`;
  w.logsUrl = servers.logsUrl;
  w.lfsUrl = servers.lfsUrl;
  driveQueues(w);
  driveWorkflows(w);

  const tokens = {
    gru: addUser(w, { login: 'gru-bot', permission: 'write', key: 'gru' }),
    maintainer: addUser(w, { login: 'maintainer', permission: 'admin' }, true),
    stranger: addUser(w, { login: 'stranger', permission: 'read' }, true),
  };
  function tokenOf(name: string): Token {
    const all = [...w.tokens.values()];
    const token =
      w.tokens.get(name) ?? all.find((each) => each.key === name) ?? all.find((each) => each.user.login === name);
    if (!token) throw new Error(`The GitHub stand-in has no user or token "${name}".`);
    return token;
  }
  function repoOf(name: string): Repo {
    const repo = w.repos.get(name.toLowerCase());
    if (!repo) throw new Error(`The GitHub stand-in has no repository ${name}.`);
    return repo;
  }
  const userOf = (name = 'maintainer') => tokenOf(name).user;

  return {
    api: w.api,
    gitUrl: servers.origin,
    web: w.web,
    host,
    socket: servers.socket,
    tokens,
    switches: w.switches,
    requests: services.requests,
    violations: w.violations,
    faults,
    ci: ciControls(w, repoOf),
    as: (name: string) => createClient(w.api, tokenOf(name).value),
    cloneUrl: (repo: string, as = 'maintainer') =>
      `${servers.origin.replace('//', `//${tokenOf(as).app ? 'x-access-token' : encodeURIComponent(userOf(as).login)}:${tokenOf(as).value}@`)}/${repo}.git`,
    async createRepo(name: string, options: RepoOptions = {}) {
      const repo = await createRepo(w, name, userOf(), options);
      const sha = tipOf(repo, repo.defaultBranch);
      if (sha) triggerCi(w, repo, { sha, branch: repo.defaultBranch, event: 'push', actor: userOf() });
      return { id: repo.id, sha, settings: repo.settings };
    },
    commit: (repo: string, branch: string, files: Files, options: CommitOptions & { as?: string } = {}) =>
      pushCommit(w, repoOf(repo), userOf(options.as), branch, files, options),
    seedIssues: (repo: string, seeds: IssueSeed[], as?: string) => seedIssues(w, repoOf(repo), userOf(as), seeds),
    seedComments(repo: string, number: number, bodies: string[], as?: string) {
      for (const body of bodies) addComment(w, repoOf(repo).issues[number - 1] as Issue, userOf(as), body);
    },
    seedPulls: (repo: string, seeds: PullSeed[], as?: string) => seedPulls(w, repoOf(repo), userOf(as), seeds),
    lfsObjects: (repo: string) => repoOf(repo).lfsObjects,
    /** Stores the content, and gives the pointer to commit in its place. */
    addLfsObject: (repo: string, content: string | Buffer) => addLfsObject(repoOf(repo), Buffer.from(content)),
    /** `name` is `ORG/SLUG`. Gives the team's id. */
    addTeam({ name, members = [], permission = 'write' }: TeamOptions) {
      const [login = '', slug = ''] = name.split('/');
      const org = ensureUser(w, login, 'Organization');
      const team = { id: w.nextId(), org, slug, members: members.map(userOf), permission };
      org.teams = [...(org.teams ?? []), team];
      return team.id;
    },
    addUser: (options: UserOptions) => addUser(w, options),
    addApp: (options: AppOptions = {}) => addApp(w, options),
    addWebhook: (options: WebhookOptions) => addWebhook(w, options),
    expireToken(name: string) {
      tokenOf(name).expiresAt = 0;
    },
    expireApp(slug: string) {
      for (const token of w.tokens.values()) if (token.app?.slug === slug) token.expiresAt = 0;
    },
    setQuota({ user = 'gru', resource, limit, remaining, resetInSeconds }: QuotaOptions) {
      for (const name of resource ? [resource] : (['core', 'graphql'] as const)) {
        const bucket = services.quota.bucket(userOf(user), name);
        bucket.limit = limit ?? bucket.limit;
        if (remaining !== undefined) bucket.used = bucket.limit - remaining;
        if (resetInSeconds !== undefined) bucket.reset = seconds(Date.now() + 999) + resetInSeconds;
      }
    },
    async stop() {
      const ended = w.stop();
      faults.clear();
      await Promise.all([servers.close(), ended]);
    },
  };
}

function addUser(
  w: World,
  { login, type = 'User', permission, scopes, noChecksPermission, key = login }: UserOptions,
  exempt = false,
): string {
  const user: User = ensureUser(w, type === 'Bot' && !login.endsWith('[bot]') ? `${login}[bot]` : login, type);
  user.permission = permission ?? user.permission;
  if (noChecksPermission) return issueToken(w, 'github_pat_', { key, user, scopes, noChecksPermission });
  return issueToken(w, 'ghp_', { key, user, scopes: scopes ?? ['repo', 'workflow', 'read:org'], exempt });
}

function addApp(w: World, { slug = 'gru-app', repos, tokenLifetimeMs = 3_600_000, workflows = true }: AppOptions) {
  const { publicKey, privateKey } = generateKeyPairSync('rsa', {
    modulusLength: 2048,
    publicKeyEncoding: { type: 'spki', format: 'pem' },
    privateKeyEncoding: { type: 'pkcs1', format: 'pem' },
  });
  const app = {
    id: w.nextId(),
    installationId: w.nextId(),
    slug,
    user: ensureUser(w, `${slug}[bot]`, 'Bot', 'write'),
    publicKey,
    repos,
    tokenLifetimeMs,
    workflows,
  };
  app.user.appId = app.id;
  w.apps.push(app);
  return { id: app.id, installationId: app.installationId, slug, login: app.user.login, privateKey };
}
