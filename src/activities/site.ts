import { join } from 'node:path';
import type { AgentRunner } from '../agents/runner.ts';
import { hostFor } from '../config/hosts.ts';
import type { Paths } from '../config/paths.ts';
import type { Config } from '../config/schema.ts';
import type { Assignment } from '../domain/minion.ts';
import { fullName, type Repo } from '../domain/repo.ts';
import type { PermitRequest, SchedulerState } from '../domain/schedule.ts';
import type { Subscription } from '../domain/watch.ts';
import type { Git } from '../git/index.ts';
import type { Workspace } from '../git/types.ts';
import type { GitHub, RepoApi } from '../github/index.ts';
import type { Prompts } from '../prompts/render.ts';

/** What activities ask of other workflows. */
export interface Peers {
  subscribe(repo: Repo, subscription: Subscription): Promise<void>;
  requestPermit(request: PermitRequest): Promise<void>;
  schedulerState(): Promise<SchedulerState>;
  isRunning(workflowId: string): Promise<boolean>;
}

/** Everything that activities are made from. */
export interface Dependencies {
  lab: string;
  paths: Paths;
  /** As it is now: edits apply to the next step. */
  config(): Promise<Config>;
  github: GitHub;
  git: Git;
  agents: AgentRunner;
  prompts: Prompts;
  peers: Peers;
  /** Throws if this attempt has been cancelled or replaced. */
  checkpoint(): void;
}

/** Where one Minion works: on GitHub, and on this Lab's disk. */
export interface Site {
  config: Config;
  api: RepoApi;
  dir: string;
  workspace: Workspace;
}

export async function siteOf(deps: Dependencies, minion: Assignment): Promise<Site> {
  const { repo, branch, base } = minion;
  const config = await deps.config();
  const api = deps.github.at(hostFor(config, repo.host), repo);
  const dir = deps.paths.minion(repo, branch);
  const remote = { url: `${api.host.gitUrl}/${fullName(repo)}.git`, token: api.token };
  const workspace = { mirror: deps.paths.mirror(repo), checkout: join(dir, 'checkout'), branch, base, remote };
  return { config, api, dir, workspace };
}
