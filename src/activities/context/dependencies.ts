import type { AgentRunner } from '../../agents/runner.ts';
import type { AgentOutages } from '../../agents/store/outages.ts';
import type { SpendingStore } from '../../agents/store/spending-store.ts';
import type { Config } from '../../config/schema.ts';
import type { Repo } from '../../domain/core/repo.ts';
import type { MinionState } from '../../domain/minion/state.ts';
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
  /** With no order, it stops looking for labelled issues. */
  directWatcher(repo: Repo, order: PickupOrder | undefined): Promise<void>;
  /** False if the issue has another Minion. */
  startMinion(state: MinionState): Promise<boolean>;
  liveMinions(): Promise<Summary[]>;
  /** The live one that has claimed that issue, or whose pull request that is. */
  minionOn(repo: Repo, number: number): Promise<Summary | undefined>;
  signal(minion: Summary, name: 'pause' | 'resume' | 'abandon' | 'rebase'): Promise<void>;
  allocateId(floor: number): Promise<number>;
  /** Has the repository's watcher listen for commands for as long as that Minion lives. */
  attend(repo: Repo, workflowId: string): Promise<void>;
  /** Does nothing if that merge has had its guard. */
  guard(merged: Merged): Promise<void>;
  requestPermit(request: PermitRequest): Promise<void>;
  schedulerState(): Promise<SchedulerState>;
  isRunning(workflowId: string): Promise<boolean>;
}

/** Everything that activities are made from. */
export interface Dependencies {
  lab: string;
  /** The ID of the Temporal namespace. */
  namespaceId: string;
  paths: Paths;
  /** The Lab's own. A hook gets what an agent would of it. */
  env: NodeJS.ProcessEnv;
  secrets(): string[];
  /** As it is now: edits apply to the next step. */
  config(): Promise<Config>;
  forges: Forges;
  git: Git;
  agents: AgentRunner;
  sandbox: Sandbox;
  spending: SpendingStore;
  outages: AgentOutages;
  prompts: Prompts;
  workflows: WorkflowClient;
  /** The repositories that entries such as those of `daemon.repos` stand for. */
  findRepos(entries: string[], config: Config): Promise<{ repos: Repo[]; problem?: string }>;
  /** The unexpected errors in this Lab's log, each with its stack trace. */
  loggedErrors(): Promise<string[]>;
  /** Throws if this attempt has been cancelled or replaced. */
  throwIfCancelled(): void;
  /** Has this attempt's heartbeats carry what `details` gives. */
  setHeartbeatDetails(details: () => unknown): void;
}
