import type { LabelNames } from '../issue/labels.ts';

export const PUBLIC_HOST = 'github.com';

/** A repository. `host` is the host name of its API, in lower case. */
export interface Repo {
  host: string;
  owner: string;
  name: string;
}

/** The URLs and settings of one GitHub host. No URL ends in a slash. */
export interface Host {
  /** The key of its `[github_hosts.NAME]` table, if it has one. */
  alias?: string;
  host: string;
  webUrl: string;
  apiUrl: string;
  graphqlUrl: string;
  gitUrl: string;
  /** The only environment variable that its token is read from. */
  tokenEnv?: string;
  app?: App;
  /** The path as written in the config, like an App's `keyFile`. */
  caFile?: string;
  /**
   * Whether to pace requests for secondary rate limits. If unset, polling is always paced, and other requests are paced
   * once the host has reported such a limit.
   */
  secondaryLimits?: boolean;
  /** Other enterprise hosts are configured too, so a variable that names no host may belong to one of them. */
  oneOfSeveral?: boolean;
  /** The labels that the config gives other names. */
  renamedLabels?: Partial<LabelNames>;
}

/** A GitHub App to act as. */
export interface App {
  id: number;
  keyFile: string;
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
