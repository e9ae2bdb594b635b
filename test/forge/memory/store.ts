import { createHash } from 'node:crypto';
import { GruError } from '../../../src/domain/core/errors.ts';
import { fullName, type Repo } from '../../../src/domain/core/repo.ts';
import type { EditEvent } from '../../../src/domain/issue/approval.ts';
import { labelNames } from '../../../src/domain/issue/labels.ts';
import type { IssueOrPull } from '../../../src/domain/minion/subject.ts';
import { type Post, readSignature } from '../../../src/domain/posts/marker.ts';
import type { Check } from '../../../src/domain/pull/checks.ts';
import type { Comment } from '../../../src/domain/pull/conversation.ts';
import { bodyOf } from '../../../src/forge/common/markdown.ts';
import { ForgeError } from '../../../src/forge/errors.ts';
import type { Issue } from '../../../src/tracker/types.ts';

export const REPO: Repo = { host: 'forge.test', owner: 'acme/retail', name: 'shop' };
export const WEB_URL = `https://${REPO.host}/${fullName(REPO)}`;
export const LABEL_NAMES = labelNames();
export const SELF = 'gru-bot';
export const WRITER = 'maintainer';
export const TOKEN = 'memory-forge-token';

export interface StoredComment
  extends Pick<Comment, 'channel' | 'author' | 'body' | 'review' | 'thread' | 'editedAt' | 'isHidden'> {
  /** Text with no order. */
  id: string;
  /** Unique, so it also serves as the comment's position. */
  createdAt: number;
  outcome?: 'accepted' | 'refused';
  /** Every 👍, oldest first. */
  thumbs?: { by: string; at: number }[];
}

/** An issue, or what a pull request has in common with one. */
export interface Item {
  number: number;
  title: string;
  body: string;
  author: string;
  open: boolean;
  createdAt: number;
  updatedAt: number;
  /** Who added each label that it has now. */
  labels: Map<string, EditEvent & { by: string }>;
  edits: { title?: EditEvent; body?: EditEvent };
  comments: StoredComment[];
  /** When each of its assignees was assigned. */
  assignees: Map<string, number>;
}

export interface StoredPull extends Item {
  branch: string;
  base: string;
  head: string;
  draft: boolean;
  reviewers: Set<string>;
  merge?: { sha: string; commits: number };
}

export interface Commit {
  parent: string | undefined;
  author: string;
  files: Record<string, string>;
}

/** The data of one repository. Issues and pull requests are numbered separately, each from 1. */
export class Store {
  readonly issues: Item[] = [];
  readonly pulls: StoredPull[] = [];
  readonly commits = new Map<string, Commit>();
  readonly branches = new Map<string, string>();
  /** The latest status of each name, by commit. */
  readonly statuses = new Map<string, Check[]>();
  readonly writers = new Set([SELF, WRITER]);
  #time = 0;
  #ids = 0;
  #writesUntilLoss = Infinity;

  constructor() {
    this.branches.set('trunk', this.commit({ parent: undefined, author: WRITER, files: { 'README.md': 'Shop\n' } }));
  }

  /** The time, which is later at every call. */
  now(): number {
    this.#time = Math.max(this.#time + 1, Date.now());
    return this.#time;
  }

  newId(): string {
    return createHash('sha1')
      .update(String(++this.#ids))
      .digest('hex');
  }

  /** Makes the `count`th of Gru's next writes take effect and then throw, as if its reply were lost. */
  loseReply(count: number): void {
    this.#writesUntilLoss = count;
  }

  /** Ends each write that `loseReply` counts. */
  reply<T>(result: T): T {
    if (--this.#writesUntilLoss === 0) throw new GruError('passing', 'The reply was lost.');
    return result;
  }

  item(target: IssueOrPull): Item {
    return target.kind === 'pull' ? this.pull(target.number) : required(this.issues[Number(target.key) - 1], 'issue');
  }

  pull(number: number): StoredPull {
    return required(this.pulls[number - 1], 'pull request');
  }

  head(branch: string): string {
    return required(this.branches.get(branch), 'branch');
  }

  commit(commit: Commit): string {
    const sha = this.newId();
    this.commits.set(sha, commit);
    return sha;
  }

  files(sha: string): Commit['files'] {
    return required(this.commits.get(sha), 'commit').files;
  }

  /** That commit and its ancestors, newest first. */
  history(sha: string | undefined): string[] {
    return sha ? [sha, ...this.history(this.commits.get(sha)?.parent)] : [];
  }

  newItem(number: number, author: string, title: string, body: string): Item {
    const times = { createdAt: this.now(), updatedAt: this.now() };
    return {
      number,
      author,
      title,
      body,
      open: true,
      ...times,
      labels: new Map(),
      edits: {},
      comments: [],
      assignees: new Map(),
    };
  }

  openIssue(author: string, title: string, body: string): Item {
    const issue = this.newItem(this.issues.length + 1, author, title, body);
    this.issues.push(issue);
    return issue;
  }

  update<T extends Item>(item: T, fields: Partial<T> = {}): void {
    Object.assign(item, fields, { updatedAt: this.now() });
  }

  event(by: string): EditEvent & { by: string } {
    return { by, byWriter: this.writers.has(by), at: this.now() };
  }

  addLabel(item: Item, by: string, name: string): void {
    if (item.labels.has(name)) return;
    item.labels.set(name, this.event(by));
    this.update(item);
  }

  addComment(item: Item, author: string, body: string, more: Partial<StoredComment> = {}): StoredComment {
    const channel = 'branch' in item ? 'conversation' : 'issue';
    const comment: StoredComment = { id: `c-${this.newId()}`, createdAt: this.now(), channel, author, body, ...more };
    item.comments.push(comment);
    this.update(item);
    return comment;
  }
}

export function render(post: Post): string {
  return bodyOf({ secrets: () => [TOKEN], repo: REPO }, post);
}

/** The post key of a comment or description, if Gru wrote it. */
export function ownKey({ author, body }: { author: string; body: string }): string | undefined {
  return author === SELF ? readSignature(body)?.marker?.key : undefined;
}

export function toIssue(item: Item): Issue {
  const { number, title, body, open, author, createdAt } = item;
  const isPull = 'branch' in item;
  return {
    ...{ key: String(number), id: `${isPull ? 'pull' : 'issue'}-${number}`, title, body, open, author, createdAt },
    ...{ isPull, labels: [...item.labels.keys()], mayBeBlocked: false, home: fullName(REPO) },
    updatedAt: new Date(item.updatedAt).toISOString(),
  };
}

export function required<T>(value: T | undefined, what: string): T {
  if (value === undefined) throw new ForgeError('refused', `The forge has no such ${what}.`, 'missing');
  return value;
}
