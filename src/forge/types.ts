import type { ReviewReport } from '../domain/agent/reports.ts';
import type { NameRule } from '../domain/conventions/branch-names.ts';
import type { PullText } from '../domain/conventions/pull-text.ts';
import type { SquashMessage } from '../domain/conventions/squash.ts';
import type { Host, Repo } from '../domain/core/repo.ts';
import type { ClaimNote } from '../domain/issue/claims.ts';
import type { Label, LabelNames } from '../domain/issue/labels.ts';
import type { Assignment } from '../domain/minion/state.ts';
import type { IssueOrPull } from '../domain/minion/subject.ts';
import type { Post } from '../domain/posts/marker.ts';
import type { Check } from '../domain/pull/checks.ts';
import type { Comment } from '../domain/pull/conversation.ts';
import type { MergeMethod, Pull } from '../domain/pull/snapshot.ts';
import type { MergeResult } from '../domain/pull/steps.ts';
import type { Subscription } from '../domain/queue/watch.ts';
import type { Conversation, Issue, Tracker } from '../tracker/types.ts';
import type {
  AfterMerge,
  Branch,
  Claim,
  DetectedChanges,
  Failure,
  ForgeSnapshot,
  GitRemote,
  Items,
  NewPull,
  OpenState,
  Overview,
  PollIntervals,
  PullFacts,
  PullRequest,
  Quota,
  Repository,
} from './records.ts';

/** All forges that a process talks to. There is one, so that all Minions share its caches and rate limits. */
export interface Forges {
  /** `background` is for polling: its requests are paced, and wait for those of Minions. */
  at(host: Host, repo: Repo, options?: { background: boolean }): Forge;
  /** Throws if the host has no usable token, key, CA or proxy. Sends no request. */
  check(host: Host): Promise<void>;
  /** Removes the hosts' `token_env` variables from the environment, so that no agent or git hook inherits them. */
  withhold(hosts: Host[]): void;
  /** Every token known so far, for redaction. */
  secrets(): string[];
  /** The rate limits as last seen. Sends no request. */
  quotas(): Quota[];
}

/**
 * One repository on its code host. Every write is idempotent, because any activity may be retried. A failure is a
 * `GruError`; a refusal by the forge is a `ForgeError`. Optional members are capabilities that some forges lack.
 */
export interface Forge {
  host: Host;
  repo: Repo;
  /** What this repository calls each of Gru's labels. */
  labels: LabelNames;
  /** Where this repository's issues are. */
  tracker: Tracker;
  account: Account;
  repository: RepositoryAccess;
  pulls: Pulls;
  ci: Ci;
  claims: Claims;
  state: StateReader;
  mergeQueue?: MergeQueue;
  /** A post's text as it would be sent: redacted, sanitized and signed. */
  render(post: Post): string;
  /** The values that must never be posted. */
  secrets(): string[];
  /** Caches a result for `ttl` milliseconds, for all Minions of the repository. A failure is not cached. */
  cached<T>(name: string, ttl: number, load: () => Promise<T>): Promise<T>;
}

export interface Account {
  /** The login that Gru acts as. */
  self(): Promise<string>;
  canWrite(login: string): Promise<boolean>;
  /** The token's scopes, or undefined for a kind of token that has none. */
  scopes(): Promise<string[] | undefined>;
  /** The names of that owner's repositories that Gru can push to. */
  writableRepos(owner: string): Promise<string[]>;
}

export interface RepositoryAccess {
  /** Throws if the repository does not exist or the token cannot see it. */
  get(): Promise<Repository>;
  isEmpty(): Promise<boolean>;
  branch(name: string): Promise<Branch | undefined>;
  branchUrl(name: string): string;
  /** The rules that bind Gru when it creates a branch with that name. */
  nameRules(branch: string): Promise<NameRule[]>;
  requiresSignatures(base: string): Promise<boolean>;
  /** The names in a branch's top folder, or undefined if there is no such branch. A long list may be incomplete. */
  listRoot(branch: string): Promise<{ names: string[]; isComplete: boolean } | undefined>;
  /** Undefined if there is no such file. Throws if it is too large or is not a plain file. */
  readFile(branch: string, path: string): Promise<Buffer | undefined>;
  /** How git reaches the repository, or the fork with that path. */
  gitRemote(fork?: string): GitRemote;
  /** Creates those of Gru's labels that are missing, and returns them. */
  ensureLabels(wanted?: Label[]): Promise<Label[]>;
  /** Also corrects the colours and descriptions. Returns the names of the labels that it changed. */
  syncLabels(): Promise<string[]>;
  /** The commit at which a chore last ran. It is kept on the forge, so that every Lab sees it. */
  choreMark(chore: string): Promise<string | undefined>;
  setChoreMark(chore: string, sha: string): Promise<void>;
  /** The commit of Gru's last merge into that branch. It is kept on the forge too. */
  lastMerge(base: string): Promise<string | undefined>;
  setLastMerge(base: string, sha: string): Promise<void>;
  /** Whether `ancestor` is `commit` or an ancestor of it. `commit` may be a branch. False if either is unknown. */
  contains(commit: string, ancestor: string): Promise<boolean>;
}

export interface Pulls {
  /** Throws if there is no such pull request. */
  get(number: number): Promise<PullRequest>;
  /** Undefined if there is no such pull request. */
  facts(number: number): Promise<PullFacts | undefined>;
  /** Its title, description, author and labels, in the form of an issue. */
  asIssue(number: number): Promise<Issue | undefined>;
  listOpen(): Promise<PullFacts[]>;
  /** The open ones that have the label for adoption or auto-merge, or are by one of those authors. */
  listAdoptable(
    authors: string[],
  ): Promise<(Pick<Issue, 'title' | 'labels' | 'createdAt' | 'updatedAt'> & { number: number })[]>;
  /** In any state, newest first. */
  ofBranch(branch: string): Promise<PullRequest[]>;
  /** The state of the branch's open pull request, or else of its newest. */
  latestOfBranch(branch: string): Promise<{ state: 'open' | 'merged' | 'closed'; head: string } | undefined>;
  conversation(number: number): Conversation;

  /** Opens one, unless the branch has an open one, or a closed one with the same description key. */
  openOnce(wanted: NewPull): Promise<PullRequest>;
  edit(number: number, fields: { title?: string; body?: string; state?: 'closed' }): Promise<void>;
  /** Changes the text first, if one is given. */
  markReady(pull: PullRequest, text?: PullText): Promise<void>;
  /** Takes logins, and teams as `org/team`. Returns those that the forge would not ask. */
  requestReviews(number: number, names: string[]): Promise<string[]>;
  /** Merges `head` or nothing. A merged result has the `sha` of the base's new head. */
  merge(number: number, head: string, method: MergeMethod, message?: SquashMessage): Promise<MergeResult>;

  /** The paths that differ between the two commits, or undefined if the forge cannot list them all. */
  changedPaths(pull: Pick<Pull, 'baseHead' | 'head'>): Promise<string[] | undefined>;
  /** Whether every commit up to `head` is by that author. */
  isAllBy(pull: { number: number; head: string }, author: string): Promise<boolean>;
  /** The base's last commit before that pull request was merged. */
  commitBefore(number: number, merge: { sha: string; commits: number }): Promise<string>;
  /** The number of the open revert that holds back merges into this pull request's base. */
  openRevert(pull: Pull): Promise<number | undefined>;

  /** The bots that reviewed recent pull requests and that `trusted` does not name, as entries for `trust.bots`. */
  reviewBots?(trusted: string[]): Promise<string[]>;
  /** Whether Gru has posted a review of that commit. */
  isReviewed(number: number, head: string): Promise<boolean>;
  postReviewOnce(
    by: Assignment,
    review: { pr: number; head: string; diff: string; report: ReviewReport },
  ): Promise<void>;
  /** False if the thread takes no reply, such as one that was deleted. */
  replyInThread(number: number, thread: Thread, post: Post): Promise<boolean>;
  /** Absent where the forge cannot resolve threads. Does nothing to a thread that is gone. */
  resolveThread?(thread: Thread): Promise<void>;
}

type Thread = NonNullable<Comment['thread']>;

export interface Ci {
  /** The latest run of every check on a commit. */
  checks(sha: string): Promise<Check[]>;
  /** The same, but it may repeat a recent answer in which all had passed. Never decide a merge with it. */
  recentChecks(sha: string): Promise<Check[]>;
  /** The same for a commit of a base branch, without runs that say nothing about it, such as scheduled ones. */
  baseChecks(sha: string): Promise<Check[]>;
  /** Why checks failed. `logLength` is how much log to keep for each. */
  failures(sha: string, logLength: number, names?: string[]): Promise<Failure[]>;
  /** Does nothing if the run is past `attempt`. A forge without it sets `run` on no check, so none is rerun. */
  rerunOnce?(run: { id: number; attempt: number }): Promise<void>;
}

/** A forge without it never sets `rules.queue` in a snapshot, so Gru merges directly. */
export interface MergeQueue {
  enqueue(number: number, head: string): Promise<MergeResult>;
  /** Does nothing if the pull request is not in the queue. */
  dequeue(number: number): Promise<void>;
}

/** Claims keep two Labs from working on the same issue or pull request. A claim is named by its `sha`. */
export interface Claims {
  /** The same text for two items if, and only if, they share one claim. */
  nameOf(item: IssueOrPull): string;
  sha(item: IssueOrPull): Promise<string | undefined>;
  get(item: IssueOrPull): Promise<Claim | undefined>;
  list(): Promise<{ item: IssueOrPull; sha: string }[]>;
  /** Undefined if this release cannot read the note. */
  note(sha: string): Promise<ClaimNote | undefined>;
  /** Compare and swap: takes the claim if it is absent, or still at `over`. Undefined if someone else was first. */
  take(item: IssueOrPull, note: ClaimNote, over?: string): Promise<string | undefined>;
  /** Does nothing unless the claim is still at `sha`. */
  release(item: IssueOrPull, sha: string): Promise<void>;
  /** When the last heartbeat of that Temporal namespace expires, or 0 if it has sent none. */
  aliveUntil(namespaceId: string): Promise<number>;
  /** Sends one heartbeat for all the namespace's claims in this repository. */
  heartbeat(namespaceId: string, until: number): Promise<void>;
}

/** Reads an issue and its pull request together, which some forges can do in one request. */
export interface StateReader {
  /** Everything that `decide` needs. `approved` is the fingerprint of the issue's approved text. */
  snapshot(
    items: Items,
    options: { approved: string | undefined; bots: string[]; fresh: boolean },
  ): Promise<ForgeSnapshot>;
  comments(items: Items, bots: string[]): Promise<Comment[]>;
  /** What an agent's run needs. */
  overview(items: Items, bots: string[]): Promise<Overview>;
  /** What a Minion needs to know to finish after its pull request has been merged. */
  afterMerge(items: Items & { pr: number }): Promise<AfterMerge>;
  /** Much cheaper than a snapshot, and gives the same fingerprint. */
  openState(items: Items): Promise<OpenState>;
  /** Finds the subscriptions whose issue, pull request or checks have changed. */
  poll(subscriptions: Subscription[], intervals: PollIntervals): Promise<DetectedChanges>;
}
