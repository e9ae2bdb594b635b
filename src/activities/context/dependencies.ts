import type { AgentRunner } from '../../agents/runner.ts';
import type { AgentOutages } from '../../agents/store/outages.ts';
import type { SpendingStore } from '../../agents/store/spending-store.ts';
import type { Config } from '../../config/schema.ts';
import type { Repo } from '../../domain/core/repo.ts';
import type { Departure, Report } from '../../domain/landing/messages.ts';
import type { Assignment, MinionState } from '../../domain/minion/state.ts';
import type { Summary } from '../../domain/minion/summary.ts';
import type { Merged } from '../../domain/pull/base-guard.ts';
import type { PickupOrder } from '../../domain/queue/candidates.ts';
import type { PermitRequest, SchedulerState } from '../../domain/queue/schedule.ts';
import type { Subscription } from '../../domain/queue/watch.ts';
import type { Forges } from '../../forge/types.ts';
import type { Git } from '../../git/index.ts';
import type { Paths } from '../../home/paths.ts';
import type { Prompts } from '../../prompts/render.ts';
import type { Sandbox } from '../../sandbox/index.ts';

/** What activities ask of other workflows. */
export interface WorkflowClient {
  subscribe(repo: Repo, subscription: Subscription): Promise<void>;
  /** Tells the repository's watcher which labelled issues to look for. With no `order`, it stops looking. */
  directWatcher(repo: Repo, order: PickupOrder | undefined): Promise<void>;
  /** Returns false if the issue already has a Minion. */
  startMinion(state: MinionState): Promise<boolean>;
  liveMinions(): Promise<Summary[]>;
  /** The running Minion that has claimed that issue, or that owns that pull request. */
  minionOn(repo: Repo, number: number): Promise<Summary | undefined>;
  signal(minion: Summary, name: 'pause' | 'resume' | 'abandon' | 'rebase'): Promise<void>;
  allocateId(floor: number): Promise<number>;
  /** Makes the repository's watcher read slash commands for as long as that Minion runs. */
  attend(repo: Repo, workflowId: string): Promise<void>;
  /** Starts the workflow that checks the base branch after a merge. Does nothing if this merge already had one. */
  guard(merged: Merged): Promise<void>;
  /** Adds the Minion to the landing queue of its base, or updates its entry. Starts the queue if it is not running. */
  reportToLanding(minion: Assignment, report: Report): Promise<void>;
  leaveLanding(minion: Assignment, departure: Departure): Promise<void>;
  requestPermit(request: PermitRequest): Promise<void>;
  schedulerState(): Promise<SchedulerState>;
  isRunning(workflowId: string): Promise<boolean>;
}

/** All services that activities can use. `worker.ts` creates them, and each activity picks the few that it needs. */
export interface Dependencies {
  /** The name of this Lab. */
  lab: string;
  /** The ID of the Temporal namespace. */
  namespaceId: string;
  paths: Paths;
  /** The Lab's environment. A hook gets the same filtered part of it as an agent. */
  env: NodeJS.ProcessEnv;
  secrets(): string[];
  /** Returns the current config, so that edits apply to the next step. */
  config(): Promise<Config>;
  forges: Forges;
  git: Git;
  agents: AgentRunner;
  sandbox: Sandbox;
  spending: SpendingStore;
  outages: AgentOutages;
  prompts: Prompts;
  workflows: WorkflowClient;
  /** Expands entries such as those of `daemon.repos` into repositories. */
  findRepos(entries: string[], config: Config): Promise<{ repos: Repo[]; problem?: string }>;
  /** The unexpected errors in this Lab's log, each with its stack trace. */
  loggedErrors(): Promise<string[]>;
  /** Writes a warning to this Lab's log. */
  warn(message: string): void;
  /** Throws if this attempt has been cancelled or replaced. */
  throwIfCancelled(): void;
  /** Makes this attempt's heartbeats carry the result of `details`. */
  setHeartbeatDetails(details: () => unknown): void;
}
