import { approvers } from './conversation.ts';
import type { Situation } from './steps.ts';

/** The people who approved this very head. */
export function approvedBy({ snapshot, pull, head }: Situation): string[] {
  // CI cannot start before the push, so its first start dates the head by GitHub's own clock.
  const pushedBy = Math.min(...pull.checks.map(({ startedAt }) => startedAt ?? Infinity));
  const floor = head.commentFloor ?? Infinity;
  // A commit may have been checked elsewhere long before it became the head, so what was seen earlier never counts.
  const stale = head.staleUpTo ?? 0;
  return approvers(
    snapshot.remarks,
    pull.head,
    ({ number, createdAt }) => number > stale && (number > floor || createdAt > pushedBy),
  );
}

/** Whether someone who may decide it has asked Gru to merge. Taking the label off again withdraws that. */
export function isOptedIn({ snapshot, pull, memory, policy }: Situation): boolean {
  return (
    policy.alwaysMerge ||
    pull.isDocsOnly === true ||
    (pull.labels.includes('autoMerge') && (memory.optIn !== 'issue' || snapshot.issue.autoMerge))
  );
}
