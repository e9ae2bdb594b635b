import type { PlanReport, ReviewReport, WorkReport } from '../agent/reports.ts';
import { NO_USAGE, type Usage } from '../budget/usage.ts';
import type { SquashConventions } from '../conventions/detect.ts';
import type { PullText } from '../conventions/pull-text.ts';
import type { Repo } from '../core/repo.ts';
import type { TextVersion } from '../issue/approval.ts';
import type { Turn } from '../landing/messages.ts';
import { freshMemory, type Memory, withHead } from '../pull/memory.ts';
import { choreBranch } from '../queue/chores.ts';
import type { Answer } from './block.ts';
import { branchName } from './ids.ts';
import type { Status } from './status.ts';
import { type TaskSpec, taskBranch } from './task-spec.ts';

/** The flags of `gru do` for one Minion. */
export interface MinionOptions {
  autoMerge?: boolean;
  base?: string;
  noWatch?: boolean;
  plan?: boolean;
  /** For an adopted pull request: apply only the merge gate, and push nothing. */
  gateOnly?: boolean;
  timeoutMs?: number;
  reviewTimeoutMs?: number;
  monitorTimeoutMs?: number;
}

/** A Minion's identity and subject: all that an activity needs to find it on the forge and on disk. */
export interface Assignment {
  id: string;
  workflowId: string;
  /** Epoch milliseconds. Two Gru homes may hand out the same ID, but not in the same millisecond. */
  startedAt: number;
  repo: Repo;
  /** The forge's ID of the repository, which a rename does not change. */
  repoId: number;
  /** The stored form of its issue or adopted pull request. Use `subjectOf` to tell which it is. */
  issue: number;
  title: string;
  branch: string;
  /** The Minion's folder in the Gru home, if that is not named after its branch. */
  workDir?: string | undefined;
  base: string;
  agent: string;
  options: MinionOptions;
  /** Why pickup started the Minion: the issue has the label, or (`stray`) it has an abandoned claim. */
  cause?: 'label' | 'stray';
  /** The landing queue started the Minion to make its base green again, so a red base must not hold it back. */
  repairsBase?: boolean;
  /** The commit of the Minion's claim. */
  claim?: string | undefined;
  /** The fingerprint of the issue's text as it was approved. */
  approved?: string;
  /** The contact: the person with write access whom Gru mentions when it needs help. */
  sponsor?: string;
  pr?: number;
  /** The issue's title when Gru last wrote the pull request's title from it. */
  titleAtOpening?: string | undefined;
  /** The comment that holds the approved plan, and its fingerprint as it was approved. */
  plan?: { comment: number; fingerprint: string } | undefined;
  /** Set when an adopted pull request is claimed. */
  adoption?: Adoption;
  /** The trusted head of a pull request from an outside fork: the last one that a writer has approved. */
  vouched?: string | undefined;
  /** The conventions that the squash commit has to follow. Known once an agent has worked on the branch. */
  conventions?: SquashConventions | undefined;
  /** Set for a task. Read it with `subjectOf` or `taskOf`. */
  errand?: TaskSpec;
}

/** Whose pull request a Minion has adopted, and where its branch is. */
export interface Adoption {
  author: string;
  branch: string;
  /** `name` is set if Gru may push to the fork. */
  fork?: { name: string | undefined } | undefined;
  /** Someone without write access can push to the branch. */
  isForeign: boolean;
  /** The head is the default branch, which Gru never pushes to, so only the merge gate applies. */
  isDefaultBranch: boolean;
}

export type Stage = 'claim' | 'plan' | 'implement' | 'self-review' | 'open-pr' | 'pull-request';

/** What the pull request's description is made from. */
export interface PullSummary extends PullText {
  summary: string;
  testPlan: string;
  /** Markdown for each round of self-review. */
  reviews: string[];
  /** The `title` that an early draft was opened with. */
  earlyTitle?: string | undefined;
  /** What the agent left uncommitted. */
  leftOut?: string[] | undefined;
}

/** The workflow's argument, which it also passes on when it continues as new. Histories store every field's name. */
export interface MinionState {
  assignment: Assignment;
  stage: Stage;
  status: Status;
  /** Epoch milliseconds: when the status last changed, and when the pull request opened. */
  changedAt?: number;
  openedAt?: number;
  /** The last CI run that the metrics have counted. */
  countedCi?: string;
  /** The Lab that holds the worktree. */
  lab?: string;
  /** The Lab of the person who started the Minion. It gets the work if it has a free slot. */
  preferredLab?: string;
  holdsPermit: boolean;
  paused: boolean;
  /** A resume signal has arrived and has not been handled yet. */
  resumed?: boolean;
  /** Something may block the current stage, so the workflow reads the forge before it continues. */
  mustLook?: boolean;
  /** The Minion is blocked, and has not posted that on the forge yet. */
  unannounced?: boolean;
  /** The answer to the current block, until the issue says that there was one. */
  answer?: Answer | undefined;
  /** The version of the plan that the operator has approved. */
  cleared?: number;
  /** A person has asked for the branch to be brought up to date. */
  wantsUpdate?: boolean;
  /** The landing queue's last message. */
  turn?: Turn;
  /** Messages from the operator that no agent has received yet. */
  inbox: string[];
  /** The number of completed agent runs. It names the next run, so that a retried activity finds the same run. */
  runs: number;
  /** The agent's failures in a row. */
  failures: number;
  /** Pushes and re-runs that have started CI. */
  ciRuns?: number;
  /** Ignore agent outages: a person has resumed the Minion after its agent was unavailable. */
  insists?: boolean;
  /** How often the Minion has been blocked or orphaned. It makes the key of each such comment unique. */
  parkings: number;
  usage: Usage;
  /** The usage before the latest run, so that a repeat of that run is not counted twice. */
  lastRun?: { name: string; before: Usage };
  reviewRounds?: number;
  /** Each plan gets a second opinion. */
  critiques?: boolean;
  /** The plan that is written and not yet posted. */
  draftPlan?: PlanReport;
  /** What the self-review found, until it has been addressed. */
  findings?: ReviewReport['findings'];
  /** The head of the Minion's last push. */
  pushed?: string;
  /** For a task: the conflict being resolved, the review that is not posted yet, and the final result. */
  conflict?: { theirs: string; paths: string[]; refusal?: string | undefined };
  reviewed?: ReviewReport;
  result?: string;
  /** A chore's report, until it has been delivered. */
  chored?: { report: WorkReport; changed: boolean; pull?: PullText | undefined };
  /** What the pull request's description is made from. */
  account: PullSummary;
  memory: Memory;
}

export type NewMinion = Omit<Assignment, 'branch'> & { preferredLab?: string; message?: string };

export function newMinion({ preferredLab, message, ...assignment }: NewMinion): MinionState {
  return {
    assignment: { ...assignment, branch: branchName(assignment.issue, assignment.id) },
    stage: 'claim',
    status: { seq: 0, state: 'waiting', phase: 'queued', reason: 'Waiting for a free slot' },
    preferredLab,
    holdsPermit: false,
    paused: false,
    inbox: message ? [message] : [],
    runs: 0,
    failures: 0,
    parkings: 0,
    usage: NO_USAGE,
    account: { summary: '', testPlan: '', reviews: [] },
    memory: freshMemory(),
  };
}

export function newTask(task: NewMinion & { errand: TaskSpec }, lab: string): MinionState {
  const state = newMinion(task);
  return {
    ...state,
    lab,
    assignment: {
      ...state.assignment,
      branch:
        task.errand.kind === 'chore'
          ? choreBranch(task.errand.name, task.id, task.errand.branchFolder)
          : taskBranch(task.errand.kind, task.id),
    },
  };
}

/** Records newly approved text. The judge has not read that text, so its verdict is dropped. */
export function approveText(state: MinionState, { fingerprint, title }: TextVersion): void {
  state.assignment = { ...state.assignment, approved: fingerprint, title };
  state.memory = withHead(state.memory, { verdict: undefined });
}
