import type { LabelNames } from '../issue/labels.ts';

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
  /** The one variable that holds its token. */
  tokenEnv?: string;
  app?: App;
  /** As the config spells it, like an App's key file. */
  caFile?: string;
  /** Unset: polling is paced, and the rest once the host has answered with a secondary limit. */
  secondaryLimits?: boolean;
  /** Other enterprise hosts are configured too, so a variable that names no host may be meant for one of them. */
  oneOfSeveral?: boolean;
  /** The labels that go by other names than Gru's own. */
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
