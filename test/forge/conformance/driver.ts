import type { IssueOrPull } from '../../../src/domain/minion/subject.ts';
import type { Forge } from '../../../src/forge/types.ts';
import type { CommentPosition } from '../../../src/tracker/types.ts';

export interface WrittenComment {
  id: string;
  position: CommentPosition;
  /** Epoch milliseconds, by the forge's clock. */
  at: number;
}

/** What a person does on the forge. */
export interface Person {
  login: string;
  /** Returns the issue's key. */
  openIssue(title: string, body: string): Promise<string>;
  editIssue(key: string, text: { title?: string; body?: string }): Promise<void>;
  label(on: IssueOrPull, name: string): Promise<void>;
  comment(on: IssueOrPull, body: string): Promise<WrittenComment>;
  editComment(id: string, body: string): Promise<void>;
  deleteComment(id: string): Promise<void>;
  hideComment(id: string): Promise<void>;
  thumbsUp(id: string): Promise<void>;
  unlabel(on: IssueOrPull, name: string): Promise<void>;
  /** Replaces the issue's assignees. */
  assign(key: string, logins: string[]): Promise<void>;
  /** Returns the pull request's number. */
  openPull(branch: string, base: string, body: string): Promise<number>;
  approve(pr: number, head: string): Promise<void>;
  /** Starts a review thread on the first line of a file. */
  startThread(pr: number, at: { head: string; path: string }, body: string): Promise<WrittenComment>;
}

/** All that the conformance suite needs besides the `Forge`. To test a new forge, implement this. */
export interface Driver {
  forge: Forge;
  /** A name that no other run has used. Every branch, post key and namespace of the run starts with it. */
  run: string;
  /** A branch of this run, so that no merge changes the default branch. */
  base: string;
  /** How many milliseconds a read may take to show a write. */
  maxLag: number;
  /** Has write access. It may be Gru's own account. */
  writer: Person;
  /** Commits a file to a branch and returns the new head. A new branch starts at `base`. */
  push(branch: string, path: string, text: string, options?: { emptyCommitFirst?: boolean }): Promise<string>;
  setStatus(sha: string, name: string, state: 'passed' | 'failed'): Promise<void>;
  /** Deletes the branches and other refs of the run. */
  close(): Promise<void>;
}

/** A driver that has two accounts besides Gru's. `npm run contract` has only Gru's token, so its driver is not one. */
export interface MultiUserDriver extends Driver {
  /** Has no write access. */
  stranger: Person;
}
