import type { Repo } from '../domain/core/repo.ts';
import type { TextVersion } from '../domain/issue/approval.ts';
import type { ClaimNote } from '../domain/issue/claims.ts';
import type { Label } from '../domain/issue/labels.ts';
import type { IssueKey } from '../domain/minion/subject.ts';
import type { Post } from '../domain/posts/marker.ts';
import type { Comment } from '../domain/pull/conversation.ts';
import type { MergeMethod, Snapshot } from '../domain/pull/snapshot.ts';
import type { Fingerprint, Hint, Subscription } from '../domain/queue/watch.ts';
import type { IssueText } from './common/issue-text.ts';

// The plain data that the methods of `Forge` take and return.

/** An issue, a pull request, or both. A `Subject` fits. */
export interface Items {
  issue?: IssueKey | undefined;
  pr?: number | undefined;
}

export interface Repository {
  id: number;
  /** Its current name, which after a rename differs from the one asked for. */
  repo: Repo;
  defaultBranch: string;
  archived: boolean;
  canPush: boolean;
  /** True only if it certainly has commits. Otherwise ask `isEmpty`. */
  hasCommits?: boolean;
  methods: MergeMethod[];
  /** What the forge puts below a squash commit's subject. */
  squashBodyFrom: 'commits' | 'description' | 'nothing';
}

export interface Branch {
  head: string;
  requiredChecks: string[];
  isProtected: boolean;
}

export interface GitRemote {
  /** Holds no credential. */
  url: string;
  host: { name: string; gitUrl: string };
  token(): Promise<string>;
  /** Drops a token that git was refused with, so that the next call finds another. */
  forgetToken(rejected: string): Promise<void>;
}

/** The part of a pull request that Gru edits. */
export interface PullRequest {
  number: number;
  /** The forge's internal ID. Only the forge reads it. */
  id: string;
  open: boolean;
  draft: boolean;
  title: string;
  body: string;
  author: string | undefined;
}

/** Where a pull request comes from and where it goes. */
export interface PullFacts {
  number: number;
  title: string;
  body: string;
  open: boolean;
  branch: string;
  base: string;
  head: string;
  author: string;
  labels: string[];
  isFork: boolean;
  forkOwner: string | undefined;
  /** The fork's path, if its owner lets maintainers push to the branch. Lists leave it out. */
  writableFork: string | undefined;
  /** The last push to any branch of the repository that holds the head, by the forge's clock. */
  forkPushedAt: number;
  merge: { sha: string; commits: number } | undefined;
}

export interface NewPull {
  branch: string;
  base: string;
  /** The forge opens a normal pull request where it has no drafts, and the title depends on which it is. */
  title(draft: boolean): string;
  description: Post;
  draft: boolean;
}

/** Why one check failed, as far as the forge can say. */
export interface Failure {
  name: string;
  url: string;
  summary: string;
  annotations: string[];
  /** Empty if the forge does not have the log. */
  log: string;
}

export interface Claim {
  sha: string;
  /** Undefined if this release cannot read the note. Such a claim counts as held. */
  note: ClaimNote | undefined;
}

export interface OpenState {
  pulse: Fingerprint;
  /** Whether the issue, and the pull request if there is one, are both open. */
  open: boolean;
  head: string | undefined;
}

export interface ForgeSnapshot extends Snapshot, Pick<Repository, 'squashBodyFrom'> {
  pulse: Fingerprint;
  /** The issue's text, if a writer has changed it since it was approved. */
  rewritten: TextVersion | undefined;
}

export interface Overview extends Pick<OpenState, 'open' | 'head'> {
  /** The issue's text, if there is an issue. */
  text: IssueText | undefined;
  /** May be empty if the work is not open. */
  comments: Comment[];
}

export interface AfterMerge {
  isIssueOpen: boolean;
  pullLabels: Label[];
  /** The keys of Gru's posts on the issue, or on the pull request if there is no issue. */
  postedKeys: string[];
}

export interface PollIntervals {
  /** Milliseconds between reads that cost no quota. */
  interval: number;
  /** The longest time between reads that do. */
  maxInterval: number;
}

export interface DetectedChanges {
  /** The subscriptions for which the forge no longer shows what their Minion saw. */
  changed: Subscription[];
  /** Differs from the last poll's if any issue or pull request was touched. */
  activity: string;
}

/** A rate limit, as the forge last stated it. */
export interface Quota {
  host: string;
  /** Whose it is: `token`, or `installation ID` of an App. */
  identity: string;
  resource: string;
  limit: number;
  remaining: number;
  /** Epoch milliseconds. */
  resetAt: number;
}

/** What a webhook says has changed. */
export interface Delivery {
  repo: Repo;
  hint: Hint;
}
