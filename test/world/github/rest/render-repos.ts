import { can } from '../core/access.ts';
import type { Commit, FileChange, Person } from '../core/git.ts';
import type { Repo, Team, User } from '../model.ts';
import { fullName, iso, nodeId, type World } from '../world.ts';

/** Who is looking: some fields depend on it. */
export type View = { w: World; user: User };

const USER_LINKS = [
  'followers',
  'following',
  'gists',
  'starred',
  'subscriptions',
  'organizations',
  'repos',
  'events',
  'received_events',
];
const REPO_LINKS =
  'archive assignees blobs branches collaborators comments commits compare contents contributors deployments downloads events forks git_commits git_refs git_tags hooks issue_comment issue_events issues keys labels languages merges milestones notifications pulls releases stargazers statuses subscribers subscription tags teams trees'.split(
    ' ',
  );
const links = (base: string, names: string[]) =>
  Object.fromEntries(names.map((name) => [`${name}_url`, `${base}/${name}`]));

export const apiUrl = (w: World, repo: Repo) => `${w.api}/repos/${fullName(repo)}`;
export const webUrl = (w: World, repo: Repo) => `${w.web}/${fullName(repo)}`;
export const userByEmail = (w: World, email: string) =>
  w.users.get(/^(?:\d+\+)?(.*)@users\.noreply\./.exec(email)?.[1]?.toLowerCase() ?? '');

export function userJson(w: World, user: User) {
  const url = `${w.api}/users/${encodeURIComponent(user.login)}`;
  return {
    login: user.login,
    id: user.id,
    node_id: nodeId('U', user.id),
    type: user.type,
    site_admin: false,
    gravatar_id: '',
    avatar_url: `${w.web}/avatars/${user.id}`,
    url,
    html_url: `${w.web}/${encodeURIComponent(user.login)}`,
    ...links(url, USER_LINKS),
  };
}

export function teamJson(w: World, { id, org, slug }: Team) {
  const url = `${w.api}/organizations/${org.id}/team/${id}`;
  return {
    id,
    node_id: nodeId('T', id),
    name: slug,
    slug,
    type: 'organization',
    description: null,
    permission: 'pull',
    parent: null,
    url,
    html_url: `${w.web}/orgs/${org.login}/teams/${slug}`,
    ...links(url, ['members', 'repositories']),
  };
}

export function permissionsJson(repo: Repo, user: User) {
  return {
    admin: can(repo, user, 'admin'),
    maintain: can(repo, user, 'maintain'),
    push: can(repo, user, 'write'),
    triage: can(repo, user, 'triage'),
    pull: can(repo, user, 'read'),
  };
}

export function repoJson(w: World, repo: Repo) {
  const name = fullName(repo);
  const open = repo.issues.reduce((count, issue) => count + Number(issue.state === 'open' && !issue.deleted), 0);
  return {
    id: repo.id,
    node_id: nodeId('R', repo.id),
    name: repo.name,
    full_name: name,
    owner: userJson(w, repo.owner),
    private: repo.settings.private,
    visibility: repo.settings.private ? 'private' : 'public',
    fork: repo.parent !== undefined,
    archived: repo.settings.archived,
    disabled: false,
    description: null,
    homepage: null,
    language: null,
    license: null,
    mirror_url: null,
    topics: [],
    url: apiUrl(w, repo),
    html_url: webUrl(w, repo),
    svn_url: webUrl(w, repo),
    clone_url: `${webUrl(w, repo)}.git`,
    git_url: `git://${w.host}/${name}.git`,
    ssh_url: `git@${w.host}:${name}.git`,
    ...links(apiUrl(w, repo), REPO_LINKS),
    default_branch: repo.defaultBranch,
    size: repo.refs.size === 0 || w.switches.sizeLags ? 0 : 1,
    forks: 0,
    forks_count: 0,
    stargazers_count: 0,
    watchers: 0,
    watchers_count: 0,
    open_issues: open,
    open_issues_count: open,
    has_issues: repo.settings.hasIssues,
    has_projects: false,
    has_wiki: false,
    has_pages: false,
    has_downloads: false,
    has_discussions: false,
    web_commit_signoff_required: repo.settings.webCommitSignoffRequired,
    created_at: iso(repo.createdAt),
    updated_at: iso(repo.createdAt),
    pushed_at: iso(repo.pushedAt),
  };
}

export function fullRepoJson({ w, user }: View, repo: Repo) {
  const allows = (method: 'merge' | 'squash' | 'rebase') => repo.settings.mergeMethods.includes(method);
  return {
    ...repoJson(w, repo),
    network_count: 0,
    subscribers_count: 0,
    // They are a user's permissions: an installation is told false for each, whatever it may do.
    permissions: Object.fromEntries(
      Object.entries(permissionsJson(repo, user)).map(([name, held]) => [
        name,
        held && !w.apps.some((app) => app.user === user),
      ]),
    ),
    ...(repo.parent && { parent: repoJson(w, repo.parent) }),
    ...(can(repo, user, 'write') && {
      allow_merge_commit: allows('merge'),
      allow_squash_merge: allows('squash'),
      allow_rebase_merge: allows('rebase'),
      allow_auto_merge: false,
      delete_branch_on_merge: repo.settings.deleteBranchOnMerge,
      squash_merge_commit_title: repo.settings.squashMergeCommitTitle,
      squash_merge_commit_message: repo.settings.squashMergeCommitMessage,
    }),
  };
}

export function appJson(w: World, slug: string, id = slug === 'github-actions' ? 15368 : 1) {
  const at = '2020-01-01T00:00:00Z';
  const owner = userJson(w, { id: 1, login: 'github', type: 'Organization', permission: 'none' });
  const url = `${w.web}/apps/${encodeURIComponent(slug)}`;
  return {
    id,
    slug,
    node_id: nodeId('A', id),
    name: slug === 'github-actions' ? 'GitHub Actions' : slug,
    owner,
    description: null,
    external_url: url,
    html_url: url,
    created_at: at,
    updated_at: at,
    permissions: {},
    events: [],
  };
}

export function gitCommitJson(w: World, repo: Repo, commit: Commit) {
  const person = ({ name, email, date }: Person) => ({ name, email, date: iso(date) });
  const pointer = (sha: string) => ({
    sha,
    url: `${apiUrl(w, repo)}/git/commits/${sha}`,
    html_url: `${webUrl(w, repo)}/commit/${sha}`,
  });
  return {
    ...pointer(commit.sha),
    node_id: nodeId('C', commit.sha),
    author: person(commit.author),
    committer: person(commit.committer),
    message: commit.message,
    tree: { sha: commit.tree, url: `${apiUrl(w, repo)}/git/trees/${commit.tree}` },
    parents: commit.parents.map(pointer),
    verification: {
      verified: commit.signature !== undefined,
      reason: commit.signature ? 'valid' : 'unsigned',
      signature: commit.signature ?? null,
      payload: null,
      verified_at: commit.signature ? iso(commit.committer.date) : null,
    },
  };
}

export function commitJson(w: World, repo: Repo, commit: Commit) {
  const { sha, node_id, html_url, parents, ...inner } = gitCommitJson(w, repo, commit);
  const account = (person: Person) => {
    const user = userByEmail(w, person.email);
    return user ? userJson(w, user) : null;
  };
  const url = `${apiUrl(w, repo)}/commits/${sha}`;
  return {
    sha,
    node_id,
    url,
    html_url,
    comments_url: `${url}/comments`,
    commit: { ...inner, comment_count: 0 },
    author: account(commit.author),
    committer: account(commit.committer),
    parents,
  };
}

export function fileJson(w: World, repo: Repo, at: string, { path, ...file }: FileChange) {
  const [web, name] = [webUrl(w, repo), encodeURIComponent(path)];
  return {
    ...file,
    filename: path,
    changes: file.additions + file.deletions,
    blob_url: `${web}/blob/${at}/${name}`,
    raw_url: `${web}/raw/${at}/${name}`,
    contents_url: `${apiUrl(w, repo)}/contents/${name}?ref=${at}`,
  };
}
