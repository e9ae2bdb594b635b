import { approvers } from './conversation.ts';
import type { Situation } from './steps.ts';

/** The people who approved the current head. */
export function approvedBy({ snapshot, pull, head }: Situation): string[] {
  // CI cannot start before the push, so the first check's start is the latest possible push time, on GitHub's clock.
  const pushedBy = Math.min(...pull.checks.map(({ startedAt }) => startedAt ?? Infinity));
  const floor = head.commentFloor ?? Infinity;
  // CI may have run on this commit elsewhere long before, so never count a comment seen under an earlier head.
  const staleUpTo = head.staleUpTo ?? 0;
  return approvers(
    snapshot.comments,
    pull.head,
    ({ number, createdAt }) => number > staleUpTo && (number > floor || createdAt > pushedBy),
  );
}

/** Whether someone with the right to do so has asked Gru to merge. Removing the label withdraws the request. */
export function isOptedIn({ snapshot, pull, memory, policy }: Situation): boolean {
  return (
    policy.alwaysMerge ||
    pull.isDocsOnly === true ||
    (pull.labels.includes('autoMerge') && (memory.optIn !== 'issue' || snapshot.issue.autoMerge))
  );
}
