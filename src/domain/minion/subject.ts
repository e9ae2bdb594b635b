import { GruError } from '../core/errors.ts';
import type { TaskSpec } from './task-spec.ts';

/** An issue's name in its tracker, such as `42` or `ENG-123`. It is text, and says nothing about pull requests. */
export type IssueKey = string;

/**
 * One issue or one pull request. A forge that numbers the two together may name a pull request as an issue, where
 * telling them apart would cost a request.
 */
export type IssueOrPull = { kind: 'issue'; key: IssueKey } | { kind: 'pull'; number: number };

/** What a workflow works on. */
export type Subject =
  | { kind: 'issue'; issue: IssueKey; pr: number | undefined }
  | { kind: 'adopted'; issue?: undefined; pr: number }
  | { kind: 'task'; task: TaskSpec; issue: IssueKey | undefined; pr: number | undefined };

/**
 * How a subject is spelled in workflow histories, which cannot change. Only this file knows the two conventions: a
 * task without an issue has issue 0, and an adopted pull request has its own number as `issue`.
 */
export interface StoredSubject {
  issue: number;
  pr?: number | undefined;
  errand?: TaskSpec | undefined;
  adoption?: object | undefined;
  approved?: string | undefined;
}

const STORED_NO_ISSUE = 0;

export function subjectOf({ issue, pr, errand, adoption, approved }: StoredSubject): Subject {
  if (errand) return { kind: 'task', task: errand, issue: issue === STORED_NO_ISSUE ? undefined : String(issue), pr };
  // Some forges number issues and pull requests separately, so equal numbers are not enough. An issue's Minion has
  // approved text before it has a pull request.
  const isAdoption = adoption !== undefined || (approved === undefined && issue === pr);
  return isAdoption ? { kind: 'adopted', pr: pr ?? issue } : { kind: 'issue', issue: String(issue), pr };
}

export function isAdopted(stored: StoredSubject): boolean {
  return subjectOf(stored).kind === 'adopted';
}

export function taskOf(stored: StoredSubject): TaskSpec | undefined {
  const subject = subjectOf(stored);
  return subject.kind === 'task' ? subject.task : undefined;
}

/** The stored form of an issue's key. Workflow state, the JSON output and branch names hold it as a number. */
export function issueNumberOf(key: IssueKey | undefined): number {
  if (key === undefined) return STORED_NO_ISSUE;
  if (!/^[1-9]\d*$/.test(key)) throw new GruError('refused', `Gru cannot store the issue key ${key}. Use a number.`);
  return Number(key);
}
