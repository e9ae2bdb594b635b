import { join } from 'node:path';
import { requireNoTakeover } from '../../agents/run/takeover.ts';
import type { AgentRunner } from '../../agents/runner.ts';
import { appendEvent, eventsFile } from '../../agents/store/event-log.ts';
import type { AgentOutages } from '../../agents/store/outages.ts';
import type { SpendingStore } from '../../agents/store/spending-store.ts';
import { hostFor, knownHosts } from '../../config/hosts.ts';
import { configFor } from '../../config/repos.ts';
import type { Config } from '../../config/schema.ts';
import { fillTemplate } from '../../domain/conventions/name-template.ts';
import { GruError } from '../../domain/core/errors.ts';
import type { Repo } from '../../domain/core/repo.ts';
import { workDirOf } from '../../domain/minion/ids.ts';
import { portVariables } from '../../domain/minion/ports.ts';
import type { Assignment, MinionState } from '../../domain/minion/state.ts';
import type { Summary } from '../../domain/minion/summary.ts';
import type { Merged } from '../../domain/pull/base-guard.ts';
import type { PickupOrder } from '../../domain/queue/candidates.ts';
import { choreOfBranch } from '../../domain/queue/chores.ts';
import type { PermitRequest, SchedulerState } from '../../domain/queue/schedule.ts';
import type { Subscription } from '../../domain/queue/watch.ts';
import { targetOf } from '../../forge/shared/subject.ts';
import type { Forge, Forges } from '../../forge/types.ts';
import type { Git } from '../../git/index.ts';
import type { Workspace } from '../../git/types.ts';
import type { Paths } from '../../home/paths.ts';
import { tighten } from '../../prompts/limits.ts';
import type { Prompts } from '../../prompts/render.ts';
import { NO_WORKFLOW_FILE } from '../../prompts/workflow.ts';
import type { Sandbox } from '../../sandbox/index.ts';
import { readWorkflowFile, type WorkflowFileInForce } from './workflow-file.ts';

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

/** Where one Minion works: on GitHub, and on this Lab's disk. */
export interface StepContext {
  /** The operator's, as the repository tightens it. */
  config: Config;
  workflow: WorkflowFileInForce;
  forge: Forge;
  dir: string;
  workspace: Workspace;
}

const CLAIM_TTL = 5000;

/** `fresh` is for a step that must not go by a `WORKFLOW.md` of some seconds ago. */
export async function openStep(deps: Dependencies, minion: Assignment, { fresh = false } = {}): Promise<StepContext> {
  const { repo, base, errand, adoption } = minion;
  const config = configFor(await deps.config(), repo);
  // An edit of the config may have named a variable since the Lab started.
  deps.forges.withhold(knownHosts(config));
  const forge = deps.forges.at(hostFor(config, repo.host), repo);
  await checkClaim(forge, minion);
  const dir = deps.paths.minion(repo, workDirOf(minion));
  // A task may work in a Minion's worktree.
  const host = errand?.branch ? { branch: errand.branch, workDir: errand.workDir } : minion;
  const hostDir = deps.paths.minion(repo, workDirOf(host));
  await requireNoTakeover(hostDir);
  const remote = forge.repository.gitRemote();
  const workspace: Workspace = {
    ...{ repo, mirror: deps.paths.mirror(repo), branch: host.branch, base, remote },
    checkout: errand?.folder?.path ?? join(hostDir, 'checkout'),
    env: portVariables(minion.id, deps.lab),
    onProgress: (text) => void appendEvent(eventsFile(dir), { type: 'progress', text }).catch(() => {}),
  };
  if (errand?.folder) {
    // The user's own folder gets no hooks, and needs no GitHub.
    workspace.mirror = errand.folder.gitDir ?? join(workspace.checkout, '.git');
    workspace.isUserFolder = true;
    return { config, workflow: { ...NO_WORKFLOW_FILE, mayHavePrompts: false }, forge, dir, workspace };
  }
  if (errand?.pull) {
    const { number, branch: theirs, isFork } = errand.pull;
    workspace.fork = { pull: number, branch: theirs, ...(errand.kind === 'rebase' && !isFork && { remote }) };
  }
  if (adoption) {
    const { fork, isForeign, isDefaultBranch } = adoption;
    const theirs = fork?.name ? forge.repository.gitRemote(fork.name) : undefined;
    workspace.fork = {
      pull: minion.issue,
      branch: adoption.branch,
      remote: fork || isDefaultBranch ? theirs : remote,
      addsOnly: true,
      isDisposable: !fork && choreOfBranch(adoption.branch) !== undefined,
      vouched: isForeign ? (minion.vouched ?? null) : undefined,
    };
  }
  const asked = await readWorkflowFile(forge, deps.paths, workspace, fresh);
  // A hook that installs or builds would run a stranger's code.
  const workflow = errand?.pull?.isFork || adoption?.isForeign ? { ...asked, hooks: NO_WORKFLOW_FILE.hooks } : asked;
  const tightened = tighten(config, workflow.limits);
  const { commit_prefix, sign_off } = tightened.git;
  workspace.commits = {
    ...{ minionId: minion.id, issue: minion.issue, signOff: sign_off },
    prefix: commit_prefix && fillTemplate(commit_prefix, minion),
    requiresSignatures: () => forge.repository.requiresSignatures(base),
  };
  return { config: tightened, workflow, forge, dir, workspace };
}

/** Every step starts here, so a Minion whose claim was taken over while its Lab was silent does nothing more. */
async function checkClaim(forge: Forge, minion: Assignment): Promise<void> {
  const { issue, claim } = minion;
  if (!claim) return;
  const current = await forge.cached(`claim of ${issue} by ${claim}`, CLAIM_TTL, () =>
    forge.claims.sha(targetOf(minion)),
  );
  if (current && current !== claim)
    throw new GruError('taken', 'Another Lab took the issue over while this one was silent.');
}
