export const PUBLIC_HOST = 'github.com';

/** A repository. `host` is the name that its API is known by, in lower case. */
export interface Repo {
  host: string;
  owner: string;
  name: string;
}

/** Where one GitHub host is reached. No URL ends in a slash. */
export interface Host {
  /** The key of its `[github_hosts.NAME]` table, if it has one. */
  alias?: string;
  host: string;
  webUrl: string;
  apiUrl: string;
  graphqlUrl: string;
  gitUrl: string;
}

export function fullName(repo: Repo): string {
  return `${repo.owner}/${repo.name}`;
}

/** GitHub ignores letter case in names, so everything that identifies a repository does too. */
export function repoKey(repo: Repo): string {
  return `${repo.host}/${fullName(repo)}`.toLowerCase();
}

export function issueName(repo: Repo, issue: number): string {
  return `${fullName(repo)}#${issue}`;
}
