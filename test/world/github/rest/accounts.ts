import { can, sees } from '../core/access.ts';
import { found, Refusal } from '../core/errors.ts';
import { remaining } from '../http/quota.ts';
import { created } from '../http/reply.ts';
import type { App, Repo, User } from '../model.ts';
import { allRepos, fullName, iso, issueToken } from '../world.ts';
import { type Call, page, type Routes } from './call.ts';
import { appJson, fullRepoJson, userJson } from './render-repos.ts';

const APP_PERMISSIONS = {
  contents: 'write',
  issues: 'write',
  pull_requests: 'write',
  checks: 'read',
  actions: 'write',
  metadata: 'read',
};

export const accountRoutes: Routes = {
  'GET /user': (c) => profile(c, person(c)),
  'GET /users/{username}': (c) => profile(c, named(c, c.params.username)),
  'GET /rate_limit': (c) => {
    const [core, graphql] = (['core', 'graphql'] as const)
      .map((name) => c.quota.bucket(c.user, name))
      .map((bucket) => ({ ...bucket, remaining: remaining(bucket) }));
    return { rate: core, resources: { core, graphql, search: { ...core, limit: 30, used: 0, remaining: 30 } } };
  },
  'GET /meta': () => ({ verifiable_password_authentication: false }),
  'GET /user/repos': (c) => {
    const user = person(c);
    return listRepos(c, (repo) => can(repo, user, 'triage'));
  },
  'GET /orgs/{org}/repos': (c) => {
    const org = named(c, c.params.org);
    found(org.type === 'Organization');
    return listRepos(c, (repo) => repo.owner === org);
  },
  'GET /users/{username}/repos': (c) => {
    const owner = named(c, c.params.username);
    return listRepos(c, (repo) => repo.owner === owner && !repo.settings.private);
  },
  'GET /installation/repositories': (c) => {
    if (!c.token.app)
      throw new Refusal(
        403,
        'You must authenticate with an installation access token in order to list repositories for an installation.',
      );
    return listRepos(c, () => true, 'repositories');
  },
  'GET /app': (c) => appJson(c.w, app(c).slug, app(c).id),
  'GET /app/installations': (c) => page(c, [app(c)], () => installation(c)),
  'GET ~/installation': (c) => installation(c, c.repo.owner),
  'GET /orgs/{org}/installation': (c) => installation(c, named(c, c.params.org)),
  'GET /users/{username}/installation': (c) => installation(c, named(c, c.params.username)),
  'POST /app/installations/{installation_id}/access_tokens': (c) => {
    found(app(c).installationId === Number(c.params.installation_id));
    const expiresAt = Date.now() + app(c).tokenLifetimeMs;
    const token = issueToken(c.w, `ghs_${app(c).id}_`, { key: app(c).slug, user: c.user, app: app(c), expiresAt });
    return created({
      token,
      expires_at: iso(expiresAt),
      permissions: APP_PERMISSIONS,
      repository_selection: app(c).repos ? 'selected' : 'all',
    });
  },
};

const app = (c: Call) => c.token.app as App;
const named = (c: Call, login = '') => found(c.w.users.get(login.toLowerCase()));

function person(c: Call): User {
  if (c.token.app && c.w.switches.refuseUserForApps) throw new Refusal(403, 'Resource not accessible by integration');
  return c.user;
}

function profile(c: Call, user: User) {
  const at = '2020-01-01T00:00:00Z';
  return {
    ...userJson(c.w, user),
    name: null,
    company: null,
    blog: '',
    location: null,
    email: null,
    hireable: null,
    bio: null,
    public_repos: 0,
    public_gists: 0,
    followers: 0,
    following: 0,
    created_at: at,
    updated_at: at,
  };
}

function listRepos(c: Call, wanted: (repo: Repo) => boolean, wrap?: string) {
  const repos = allRepos(c.w).filter((repo) => sees(repo, c.token) && wanted(repo));
  return page(
    c,
    repos.sort((a, b) => fullName(a).localeCompare(fullName(b))),
    (repo) => fullRepoJson(c, repo),
    wrap,
  );
}

function installation(c: Call, owner = allRepos(c.w).find((repo) => sees(repo, c.token))?.owner ?? c.user) {
  const { id, slug, installationId, repos } = app(c);
  const at = '2020-01-01T00:00:00Z';
  return {
    id: installationId,
    app_id: id,
    app_slug: slug,
    account: userJson(c.w, owner),
    target_id: owner.id,
    target_type: owner.type,
    repository_selection: repos ? 'selected' : 'all',
    permissions: APP_PERMISSIONS,
    events: [],
    access_tokens_url: `${c.w.api}/app/installations/${installationId}/access_tokens`,
    repositories_url: `${c.w.api}/installation/repositories`,
    html_url: `${c.w.web}/settings/installations/${installationId}`,
    single_file_name: null,
    suspended_by: null,
    suspended_at: null,
    created_at: at,
    updated_at: at,
  };
}
