import { digest } from '../core/digest.ts';
import { changedAt, versionOf } from './comments/feedback.ts';
import { approvalsOf, type Comment, idOf } from './conversation.ts';
import { remarks } from './holds.ts';
import type { Situation } from './steps.ts';

/** The approving reviews and `LGTM` comments for the current head, with those that have carried over to it. */
export function headApprovals({ snapshot, pull, head }: Pick<Situation, 'snapshot' | 'pull' | 'head'>): Comment[] {
  // CI cannot start before the push, so the first check's start is the latest possible push time, on GitHub's clock.
  const pushedBy = Math.min(...pull.checks.map(({ startedAt }) => startedAt ?? Infinity));
  const floor = head.commentFloor ?? Infinity;
  // CI may have run on this commit elsewhere long before, so never count a comment seen under an earlier head.
  const staleUpTo = head.staleUpTo ?? 0;
  const { heads = [], approvals = [] } = head.carried ?? {};
  const followsPush = ({ number, createdAt }: Comment): boolean =>
    number > staleUpTo && (number > floor || createdAt > pushedBy);
  return approvalsOf(
    snapshot.comments,
    [...heads, pull.head],
    (comment) => approvals.includes(idOf(comment)) || followsPush(comment),
  );
}

/** The people who approved the current head. */
export function approvedBy(situation: Situation): string[] {
  return [...new Set(headApprovals(situation).map(({ author }) => author))];
}

/** The time of the latest approval of the current head, or 0 if there is none. */
export function approvedAt(situation: Situation): number {
  return headApprovals(situation).reduce((latest, { createdAt }) => Math.max(latest, createdAt), 0);
}

/** What writers have said since the head was last approved. The text of the approving review itself counts. */
export function remarksSinceApproval(situation: Situation): Comment[] {
  const since = approvedAt(situation);
  return remarks(situation.snapshot.comments).filter((remark) => changedAt(remark) >= since);
}

/** Whether a writer has said something that neither an approval nor a verdict has followed. */
export function hasUnjudgedRemark(situation: Situation): boolean {
  return !situation.head.verdict && remarksSinceApproval(situation).length > 0;
}

/** Changes whenever a writer adds, edits or removes a remark. A verdict is valid only while it stays the same. */
export function remarksDigest(comments: Comment[]): string {
  return digest(remarks(comments).map(versionOf));
}

/** Whether someone with the right to do so has asked Gru to merge. Removing the label withdraws the request. */
export function isOptedIn({ snapshot, pull, memory, policy }: Situation): boolean {
  return (
    policy.alwaysMerge ||
    pull.isDocsOnly === true ||
    (pull.labels.includes('autoMerge') && (memory.optIn !== 'issue' || snapshot.issue.autoMerge))
  );
}
