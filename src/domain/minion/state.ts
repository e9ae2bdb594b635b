import type { PlanReport, ReviewReport, WorkReport } from '../agent/reports.ts';
import { NO_USAGE, type Usage } from '../budget/usage.ts';
import type { SquashConventions } from '../conventions/detect.ts';
import type { PullText } from '../conventions/pull-text.ts';
import type { Repo } from '../core/repo.ts';
import type { TextVersion } from '../issue/approval.ts';
import { freshMemory, type Memory, withHead } from '../pull/memory.ts';
import { branchName } from './ids.ts';
import type { Status } from './status.ts';
import type { TaskSpec } from './task-spec.ts';

/** What the flags of `gru do` ask of one Minion. */
export interface MinionOptions {
  autoMerge?: boolean;
  base?: string;
  noWatch?: boolean;
  plan?: boolean;
  /** For an adopted pull request: hold it to the merge gate, and change nothing. */
  gateOnly?: boolean;
  timeoutMs?: number;
  reviewTimeoutMs?: number;
  monitorTimeoutMs?: number;
}

/** Who a Minion is and what it works on: all that an activity needs to find it, on GitHub and on disk. */
export interface Assignment {
  id: string;
  workflowId: string;
  /** Epoch milliseconds. Two Gru homes may hand out the same ID, but not in the same millisecond. */
  startedAt: number;
  repo: Repo;
  /** GitHub's number for the repository, which a rename does not change. */
  repoId: number;
  /** The stored form of its issue or adopted pull request. Use `subjectOf` to tell which it is. */
  issue: number;
  title: string;
  branch: string;
  /** Its folder in the Gru home, where that is not named after its branch. */
  workDir?: string | undefined;
  base: string;
  agent: string;
  options: MinionOptions;
  /** Why it was started, if no person asked: the issue has the label, or a claim whose Minion is gone. */
  cause?: 'label' | 'stray';
  /** The commit of its claim on GitHub. */
  claim?: string;
  /** The fingerprint of the issue's text as it was approved. */
  approved?: string;
  /** The writer to ask when a person is needed. */
  sponsor?: string;
  pr?: number;
  /** The comment that holds the approved plan, and its fingerprint as it was approved. */
  plan?: { comment: number; fingerprint: string } | undefined;
  /** Set at the claim of an adopted pull request, whose number is both `issue` and `pr`. */
  adoption?: Adoption;
  /** For a stranger's: the last head that someone with write access has stood behind. */
  vouched?: string | undefined;
  /** What the squash commit has to follow. Known once an agent has worked on the branch. */
  conventions?: SquashConventions | undefined;
  /** Set for a task. Read it with `subjectOf` or `taskOf`. */
  errand?: TaskSpec;
}

/** Whose pull request a Minion has adopted, and where its branch is. */
export interface Adoption {
  author: string;
  branch: string;
  /** `name` is there if Gru may push to it. */
  fork?: { name: string | undefined } | undefined;
  /** Someone without write access can push to it. */
  isForeign: boolean;
  /** Its head is the default branch, so whatever is asked, it gets the gate alone. */
  isDefaultBranch: boolean;
}

export type Stage = 'claim' | 'plan' | 'implement' | 'self-review' | 'open-pr' | 'pull-request';

/** What the pull request's description is made from. */
export interface PullSummary extends PullText {
  summary: string;
  testPlan: string;
  /** One line for each round of self-review. */
  reviews: string[];
  /** The `title` that an early draft was opened with. */
  earlyTitle?: string | undefined;
  /** What the agent left uncommitted. */
  leftOut?: string[] | undefined;
}

/** The workflow's argument, and what it carries when it continues as new. */
export interface MinionState {
  assignment: Assignment;
  stage: Stage;
  status: Status;
  /** Epoch milliseconds: when the status last changed, and when the pull request opened. */
  changedAt?: number;
  openedAt?: number;
  /** The last run of CI that has been counted. */
  countedCi?: string;
  /** The Lab that holds the worktree. */
  lab?: string;
  /** The Lab of the person who asked, which gets the work if it has room. */
  preferredLab?: string;
  holdsPermit: boolean;
  paused: boolean;
  /** A person has said to go on, and that has not been acted on. */
  resumed?: boolean;
  /** Something may stand in the way of the current stage, so the next step is a look at GitHub. */
  mustLook?: boolean;
  /** It is blocked, and GitHub does not say so yet. */
  unannounced?: boolean;
  /** The version of the plan that the operator has approved. */
  cleared?: number;
  /** A person has asked for the branch to be brought up to date. */
  wantsUpdate?: boolean;
  /** Messages from the operator that no agent has heard yet. */
  inbox: string[];
  /** Agent runs that are over and acted on. Names the next one, so that a repeated step finds its own run. */
  runs: number;
  /** The agent's failures in a row. */
  failures: number;
  /** Pushes and re-runs that have started CI. */
  ciRuns?: number;
  /** A person has sent it back to an agent that could not work, so it tries even one that is paused. */
  insists?: boolean;
  /** Times that it was parked. Keys the comments that announce it. */
  parkings: number;
  usage: Usage;
  /** The part of `usage` that the latest run stands for, which a repeat of that run replaces. */
  lastRun?: { name: string; before: Usage };
  reviewRounds?: number;
  /** Each plan gets a second opinion. */
  critiques?: boolean;
  /** The plan that is written and not yet posted. */
  draftPlan?: PlanReport;
  /** What the self-review found, until it has been addressed. */
  findings?: ReviewReport['findings'];
  /** The head of its last push. */
  pushed?: string;
  /** A task's: the conflict that its agent is on, the review that it has yet to post, and its answer. */
  conflict?: { theirs: string; paths: string[]; refusal?: string | undefined };
  reviewed?: ReviewReport;
  result?: string;
  /** A chore's report, until it is acted on. */
  chored?: { report: WorkReport; changed: boolean; pull?: PullText | undefined };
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

/** The judge has not read the new text, so its verdict no longer stands. */
export function approveText(state: MinionState, { fingerprint, title }: TextVersion): void {
  state.assignment = { ...state.assignment, approved: fingerprint, title };
  state.memory = withHead(state.memory, { verdict: undefined });
}
