import type { Repo } from '../domain/core/repo.ts';
import type { TextVersion } from '../domain/issue/approval.ts';
import type { Label, LabelChange } from '../domain/issue/labels.ts';
import type { SlashCommand } from '../domain/issue/slash-syntax.ts';
import type { IssueKey, IssueOrPull } from '../domain/minion/subject.ts';
import type { Post } from '../domain/posts/marker.ts';
import type { Candidate } from '../domain/queue/candidates.ts';

/** Where one repository's issues are. Every write is idempotent, because any activity may be retried. */
export interface Tracker {
  /** Undefined if the issue never existed or was deleted. */
  get(key: IssueKey): Promise<Issue | undefined>;
  close(key: IssueKey): Promise<void>;
  url(key: IssueKey): string;
  conversation(key: IssueKey): Conversation;
  /** The open issues with that label. Where pull requests share the issues' numbers, they are included. */
  labelled(label: Label): Promise<Issue[]>;

  /** Files an issue, unless Gru has filed one under the post's key. `since` saves reading older issues. */
  fileOnce(title: string, post: Post, options?: { since?: number; labels?: Label[] }): Promise<Issue>;
  /** The issues that Gru has filed under a post key with that prefix, in any state, newest first. */
  filedUnder(prefix: string): Promise<(Issue & { postKey: string })[]>;
  /** Absent where the tracker has no sub-issues. */
  addSubIssue?(parent: IssueKey, child: Issue): Promise<void>;

  /** The issues that are queued with that label or for a plan. `repo` is the repository's current name. */
  candidates(label: string, repo: Repo): Promise<Candidate[]>;
  /** The names of the open issues that this issue waits for. */
  blockers(issue: Issue): Promise<string[]>;
  /** Who and what is connected to each of these issues. An issue that is gone is left out. */
  involvement(keys: IssueKey[], label: string): Promise<Map<IssueKey, Involvement>>;
  /** Whether someone with write access has approved the issue's current text by putting `label` on it. */
  approval(key: IssueKey, label: string): Promise<Approval>;
  /** Who, without write access, has edited the issue at or after that time. */
  editedByStrangerSince(key: IssueKey, at: number): Promise<string | undefined>;

  /** The `/gru` commands of people with write access that are not acknowledged yet, oldest first. */
  commands(cursor: CommentCursor, bots: string[]): Promise<{ commands: Command[]; cursor: CommentCursor }>;
  /** Shows the outcome on the comment, which also records that the command has been handled. */
  acknowledge(command: Command, outcome: 'accepted' | 'refused'): Promise<void>;
}

export interface Issue {
  key: IssueKey;
  /** The tracker's internal ID. Only the tracker reads it. */
  id: string;
  title: string;
  body: string;
  open: boolean;
  author: string | undefined;
  labels: string[];
  /** Epoch milliseconds. */
  createdAt: number;
  /** ISO 8601. */
  updatedAt: string;
  /** False if the tracker says that it has no dependencies, which saves asking for them. */
  mayBeBlocked: boolean;
  /** The key names a pull request. That can happen only where issues and pull requests are numbered together. */
  isPull: boolean;
  /** The path of the repository that holds it. It differs from the one asked for if the issue was transferred. */
  home: string;
}

/**
 * A comment's place among the repository's comments: unique, and greater for a later comment. It need not be the comment's
 * ID. A tracker whose IDs are not ordered numbers derives it from the time of creation.
 */
export type CommentPosition = number;

/** The comments and labels of one issue or one pull request. */
export interface Conversation {
  /** Posts, unless Gru has a post with that key here. */
  postOnce(post: Post): Promise<CommentPosition>;
  /** Posts, or replaces the text of Gru's post with that key. */
  postOrEdit(post: Post): Promise<CommentPosition>;
  /** Posts without looking first, for a caller that has just seen that the post is not there. */
  post(post: Post): Promise<CommentPosition>;
  /** The keys of Gru's posts. */
  postedKeys(): Promise<string[]>;
  /** The position of the last comment, or 0 if there is none. */
  lastPosition(): Promise<CommentPosition>;
  /** Adds before it removes, so that the issue is never without a label in between. */
  changeLabels(change: LabelChange): Promise<void>;
  /** Adds labels that a setting names. Gru's own labels are skipped, because Gru's account would count as approving. */
  addPlainLabels(names: string[]): Promise<void>;
  /** Who put that label on last. */
  whoLabelled(label: Label): Promise<Labelling | undefined>;
}

export interface Labelling {
  by: string;
  /** Epoch milliseconds. A tracker may give whole seconds only. */
  at: number;
}

export interface Involvement {
  /** Identifies the last time that the issue was queued: with the label that was asked about, or for a plan. */
  labelling: string | undefined;
  /** Its assignees, without those who were assigned before that labelling. */
  assignees: string[];
  /** The repository's open pull requests that the tracker links to the issue as its fix. */
  linkedPulls: number[];
  /** The repository's open pull requests that may refer to the issue. */
  referringPulls: number[];
}

export type Approval = { refusal: string } | { refusal?: undefined; text: TextVersion; labeller: string | undefined };

/** How far a repository's comments have been read: from this time, in epoch milliseconds, and after this comment. */
export interface CommentCursor {
  since: number;
  after: CommentPosition;
}

export interface Command extends Pick<SlashCommand, 'verb'> {
  /** The comment's ID. */
  id: string;
  /** Where it was written. */
  on: IssueOrPull;
  by: string;
  /** Epoch milliseconds. */
  at: number;
}
