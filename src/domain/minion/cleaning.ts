/** The facts about one worktree that `gru clean` decides on. */
export interface CleaningFacts {
  isLive: boolean;
  pull: 'open' | 'merged' | 'closed' | undefined;
  issueClosed: boolean;
  holdsWork: boolean;
}

/** Whether `gru clean` removes a worktree, and why. A live Minion's worktree is kept even with `force`. */
export function decideCleaning(
  { isLive, pull, issueClosed, holdsWork }: CleaningFacts,
  force: boolean,
): { remove: boolean; reason: string } {
  if (isLive) return { remove: false, reason: 'its Minion has not ended' };
  if (pull === 'open' && !issueClosed) return { remove: false, reason: 'its pull request is open' };
  const reason =
    pull === 'merged'
      ? 'its pull request is merged'
      : issueClosed
        ? 'its issue is closed'
        : 'it has stopped, with no pull request open';
  if (!holdsWork) return { remove: true, reason };
  return force
    ? { remove: true, reason: `${reason}; its uncommitted or unpushed work goes with it` }
    : { remove: false, reason: 'it holds uncommitted or unpushed work, which only --force removes' };
}
