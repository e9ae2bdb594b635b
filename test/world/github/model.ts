import type { Git } from './core/git.ts';

export type Permission = 'none' | 'read' | 'triage' | 'write' | 'maintain' | 'admin';
export type MergeMethod = 'merge' | 'squash' | 'rebase';
export type User = {
  id: number;
  login: string;
  type: 'User' | 'Bot' | 'Organization';
  permission: Permission;
  /** Of an App's bot account. */
  appId?: number;
  /** Of an organisation. */
  teams?: Team[];
};
/** Its `permission` holds for all of the organisation's repositories. */
export type Team = { id: number; org: User; slug: string; members: User[]; permission: Permission };
export type App = {
  id: number;
  slug: string;
  user: User;
  publicKey: string;
  installationId: number;
  repos?: string[];
  tokenLifetimeMs: number;
  workflows: boolean;
};
export type Token = {
  value: string;
  /** The name under which its requests are listed. */
  key: string;
  user: User;
  scopes?: string[];
  noChecksPermission?: boolean;
  /** Meets no fault and no rate limit. */
  exempt?: boolean;
  expiresAt?: number;
  app?: App;
  isJwt?: boolean;
};

export type Label = { id: number; name: string; color: string; description: string | null };
export type Reaction = { id: number; user: User; content: string; createdAt: number };
export type Text = {
  id: number;
  user: User;
  body: string;
  createdAt: number;
  updatedAt: number;
  editedAt?: number;
  editor?: User;
  /** What the last edit replaced, as a webhook tells it. */
  changes?: Record<string, unknown>;
  reactions: Reaction[];
  /** Why a moderator has hidden (minimized) it, such as `OUTDATED`. */
  hiddenAs?: string;
};
export type IssueEvent = {
  id: number;
  event: string;
  actor: User;
  createdAt: number;
  label?: Label;
  assignee?: User;
  /** The issue or pull request that refers to this one. */
  source?: Issue;
  rename?: { from: string; to: string };
  commit?: string;
  before?: string;
  reason?: string;
};
export type Issue = Text & {
  repo: Repo;
  number: number;
  title: string;
  state: 'open' | 'closed';
  stateReason: string | null;
  closedAt?: number;
  deleted?: boolean;
  labels: Label[];
  assignees: User[];
  comments: Text[];
  events: IssueEvent[];
  edits: { id: number; editor: User; at: number; body: string }[];
  blockedBy: Issue[];
  parent?: Issue;
  pull?: PullFacts;
};
export type PullFacts = {
  id: number;
  headRepo: Repo;
  headRef: string;
  headSha: string;
  previousHead?: string;
  baseRef: string;
  /** As on GitHub, the base as of the last push to the head, and not its tip. */
  baseSha: string;
  draft: boolean;
  /** Who can write to the base's repository may push to this branch of the fork. */
  maintainerCanModify?: boolean;
  /** `brought` is what the merge added to the base. */
  merged?: { at: number; by: User; sha: string; brought?: string[] };
  reviews: Review[];
  comments: ReviewComment[];
  reviewers: User[];
  teamReviewers: Team[];
  /** The code owners who were asked once, and are not asked again. */
  askedOwners: Set<User | Team>;
  /** How many more writes and GraphQL reads do not find the new pull request. */
  unindexed?: { writes: number; reads: number };
  mergeReads?: { pair: string; count: number };
};
export type Pull = Issue & { pull: PullFacts };
export type Review = Text & { state: string; commit: string; submittedAt?: number };
export type ReviewComment = Text & {
  review: Review;
  path: string;
  line: number | null;
  startLine?: number;
  side: string;
  commit: string;
  hunk: string;
  replyTo?: ReviewComment;
  resolvedBy?: User;
};

export type Annotation = {
  path: string;
  start_line: number;
  end_line: number;
  annotation_level: string;
  message: string;
  title?: string;
};
export type Suite = {
  id: number;
  sha: string;
  branch: string | null;
  app: string;
  createdAt: number;
  checks: Check[];
  run?: Run;
};
export type Check = {
  id: number;
  jobId: number;
  suite: Suite;
  name: string;
  status: string;
  conclusion: string | null;
  startedAt: number;
  completedAt?: number;
  attempt: number;
  detailsUrl?: string;
  output: { title?: string; summary?: string; text?: string };
  annotations: Annotation[];
  log?: string;
};
export type Job = {
  name: string;
  /** A shell script. */
  run: string;
  continueOnError?: boolean;
  /** The triggers for which the job's `if` is false, written as in `Workflow.on`. */
  skipOn?: string[];
};
export type Workflow = {
  id: number;
  name: string;
  /** Under `dynamic/` for one of GitHub's own. */
  path: string;
  /** Events, such as `push`, or events with one activity type, such as `pull_request.labeled`. */
  on: string[];
  jobs: Job[];
  /** A new run cancels the workflow's unfinished runs on the same branch. */
  cancelInProgress?: boolean;
};
export type Run = {
  workflow: Workflow;
  /** The event's activity type, such as `labeled`. */
  action?: string;
  /** The pull request's labels at the time of the event. */
  labels?: string[];
  id: number;
  number: number;
  suite: Suite;
  event: string;
  actor: User;
  attempt: number;
  status: string;
  conclusion: string | null;
  updatedAt: number;
  superseded?: boolean;
  kill?: () => void;
};
export type Status = {
  id: number;
  state: string;
  context: string;
  description: string | null;
  targetUrl: string | null;
  user: User;
  createdAt: number;
};

export type Protection = {
  required_status_checks?: { strict: boolean; contexts?: string[]; checks?: { context: string }[] } | null;
  required_pull_request_reviews?: {
    required_approving_review_count?: number;
    dismiss_stale_reviews?: boolean;
    require_code_owner_reviews?: boolean;
  } | null;
  required_signatures?: boolean;
  enforce_admins?: boolean | null;
  required_linear_history?: boolean;
  required_conversation_resolution?: boolean;
  allow_force_pushes?: boolean | null;
  allow_deletions?: boolean;
};
export type Rule = {
  type: string;
  parameters?: {
    required_status_checks?: { context: string }[];
    strict_required_status_checks_policy?: boolean;
    required_approving_review_count?: number;
    dismiss_stale_reviews_on_push?: boolean;
    required_review_thread_resolution?: boolean;
    allowed_merge_methods?: MergeMethod[];
    merge_method?: string;
    require_code_owner_review?: boolean;
    operator?: 'starts_with' | 'ends_with' | 'contains' | 'regex';
    pattern?: string;
    negate?: boolean;
  };
};
export type Ruleset = {
  id: number;
  name: string;
  enforcement: string;
  target?: string;
  bypass_actors?: { actor_type: string; actor_id?: number | null; bypass_mode?: string }[];
  conditions?: { ref_name?: { include?: string[]; exclude?: string[] } };
  rules?: Rule[];
};
export type QueueEntry = {
  id: number;
  pull: Pull;
  user: User;
  createdAt: number;
  group?: { ref: string; sha: string; base: string; hasCi: boolean };
};

/** Leave to do one thing with one LFS object, for a time. */
export type LfsGrant = {
  action: 'download' | 'upload' | 'verify';
  repo: Repo;
  oid: string;
  size: number;
  expiresAt: number;
};

export type RepoSettings = {
  mergeMethods: MergeMethod[];
  drafts: boolean;
  autoClose: boolean;
  deleteBranchOnMerge: boolean;
  private: boolean;
  archived: boolean;
  hasIssues: boolean;
  squashMergeCommitTitle: 'PR_TITLE' | 'COMMIT_OR_PR_TITLE';
  squashMergeCommitMessage: 'PR_BODY' | 'COMMIT_MESSAGES' | 'BLANK';
  webCommitSignoffRequired: boolean;
  /** False for a plan on which rules and protection answer "Upgrade to GitHub Pro". */
  paidPlan: boolean;
};
export type Repo = {
  id: number;
  owner: User;
  name: string;
  defaultBranch: string;
  settings: RepoSettings;
  createdAt: number;
  pushedAt: number;
  git: Git;
  /** Mirrors the bare repository, so that reads spawn nothing. Changed only under the lock. */
  refs: Map<string, string>;
  lock: Promise<unknown>;
  parent?: Repo;
  /** By oid. A fork has the same map as its parent. */
  lfsObjects: Map<string, Buffer>;
  collaborators: Map<User, Permission>;
  labels: Label[];
  /** Issue N is at index N - 1. */
  issues: Issue[];
  suites: Map<string, Suite[]>;
  statuses: Map<string, Status[]>;
  runs: Run[];
  /** Those beside the one that runs `ci.sh`. */
  workflows?: Workflow[];
  protections: Map<string, Protection>;
  rulesets: Ruleset[];
  queue: QueueEntry[];
};
