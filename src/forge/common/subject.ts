import type { IssueOrPull } from '../../domain/minion/subject.ts';
import { type IssueKey, issueNumberOf, type StoredSubject, subjectOf } from '../../domain/minion/subject.ts';
import type { Conversation, Issue } from '../../tracker/types.ts';
import type { Forge } from '../types.ts';

/** What a Minion claims and reports on: its issue, or else its pull request. */
export function itemOf(minion: StoredSubject): IssueOrPull {
  const { issue, pr } = subjectOf(minion);
  if (issue !== undefined) return { kind: 'issue', key: issue };
  if (pr === undefined) throw new Error('This task has neither an issue nor a pull request');
  return { kind: 'pull', number: pr };
}

/** The key of the Minion's issue. Throws for an adopted pull request, and for a task without an issue. */
export function issueKeyOf(minion: StoredSubject): IssueKey {
  const { issue } = subjectOf(minion);
  if (issue === undefined) throw new Error('This Minion has no issue');
  return issue;
}

export function isTaskWithoutIssue(minion: StoredSubject): boolean {
  const { kind, issue } = subjectOf(minion);
  return kind === 'task' && issue === undefined;
}

/** The number under which workflow state stores the item. */
export function numberOf(item: IssueOrPull): number {
  return item.kind === 'pull' ? item.number : issueNumberOf(item.key);
}

/** The comments and labels of the Minion's issue, or of the pull request that it has adopted. */
export function conversationOf(forge: Forge, minion: StoredSubject): Conversation {
  return conversationOn(forge, itemOf(minion));
}

export function conversationOn(forge: Forge, item: IssueOrPull): Conversation {
  return item.kind === 'pull' ? forge.pulls.conversation(item.number) : forge.tracker.conversation(item.key);
}

/** The Minion's issue, or the pull request that it has adopted in the form of one. Undefined if that is gone. */
export function readSubject(forge: Forge, minion: StoredSubject): Promise<Issue | undefined> {
  return readItem(forge, itemOf(minion));
}

export function readItem(forge: Forge, item: IssueOrPull): Promise<Issue | undefined> {
  return item.kind === 'pull' ? forge.pulls.asIssue(item.number) : forge.tracker.get(item.key);
}
