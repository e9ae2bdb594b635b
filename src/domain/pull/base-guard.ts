import { isConventional } from '../conventions/conventional.ts';
import type { Assignment } from '../minion/state.ts';
import { mentionContact } from '../posts/lifecycle.ts';
import { type Post, post } from '../posts/marker.ts';
import { listOf, oneLine, paragraphs, shortSha } from '../text/format.ts';
import { type Check, isPending, isRed, isSameCheck } from './checks.ts';

/** A merge that Gru made. */
export interface Merged {
  minion: Assignment & { pr: number };
  /** Epoch milliseconds. */
  at: number;
}

/** The checks on the base branch: before the merge, on the merge commit, and on the current head. */
export interface BaseChecks {
  before: Check[];
  at: Check[];
  latest: Check[];
  /** Whether checks have had enough time to appear. */
  graceIsOver: boolean;
}

export type BaseGuardStep =
  | { do: 'wait' }
  | { do: 'leave'; why: string }
  | { do: 'rerun'; runs: { id: number; attempt: number }[]; failed: string[] }
  | { do: 'revert'; failed: string[] };

export const REVERT_PREFIX = 'gru/revert-';

export function isRevertBranch(branch: string): boolean {
  return branch.startsWith(REVERT_PREFIX);
}

export function isGreen(checks: Check[]): boolean {
  return checks.some(({ state }) => state === 'passed') && !checks.some((check) => isRed(check) || isPending(check));
}

/** Decides whether a merge broke the base branch. Failed Actions runs are re-run once before a revert is proposed. */
export function decideBaseGuard({ before, at, latest, graceIsOver }: BaseChecks): BaseGuardStep {
  if (before.some(isPending) || (before.length === 0 && !graceIsOver)) return { do: 'wait' };
  if (!isGreen(before)) return { do: 'leave', why: 'The base was not green before the merge' };
  if (at.some(isPending)) return { do: 'wait' };
  const failed = at.filter(({ state }) => state === 'failed');
  if (failed.length === 0) {
    const allReported = before.every((earlier) => at.some((check) => isSameCheck(check, earlier)));
    return allReported || graceIsOver ? { do: 'leave', why: 'No check failed at the merge' } : { do: 'wait' };
  }
  // A later merge, such as the rest of a batch, may fix it.
  if (latest.some(isPending)) return { do: 'wait' };
  if (isGreen(latest) && failed.every((red) => latest.some((check) => isSameCheck(check, red))))
    return { do: 'leave', why: 'The base has been mended since' };
  const firstAttempts = new Map(failed.flatMap(({ run }) => (run?.attempt === 1 ? [[run.id, run] as const] : [])));
  const runs = [...firstAttempts.values()].map(({ id, attempt }) => ({ id, attempt }));
  const names = [...new Set(failed.map(({ name }) => name))];
  return runs.length > 0 ? { do: 'rerun', runs, failed: names } : { do: 'revert', failed: names };
}

export function revertDescription({ minion }: Merged, sha: string, failed: string[]): Post {
  const text = paragraphs(
    `${minion.base} was green before #${minion.pr} was merged. These checks fail on the merge commit ${shortSha(sha)}: ${listOf(failed)}.`,
    `${mentionContact(minion)}Merge this pull request to revert the change, or close it to keep the change. Until then, or until ${minion.base} is green again, Gru merges nothing into ${minion.base} but a repair of it.`,
  );
  return { ...post(minion, 'revert', text), allowedEffects: { mention: minion.sponsor } };
}

/** `revert` is the number of the revert pull request, or the reason why it could not be opened. */
export function brokeBaseComment({ minion }: Merged, failed: string[], revert: number | string): Post {
  const next =
    typeof revert === 'number'
      ? `Merge #${revert} to revert it, or close #${revert} to keep it. Until then, Gru holds its other merges.`
      : `Gru could not open a revert, and so holds no merges. ${revert}`;
  return post(
    minion,
    'broke-base',
    `🚨 **#${minion.pr} has turned ${minion.base} red:** ${listOf(failed)} fails since it was merged. ${mentionContact(minion)}${next}`,
  );
}

/** Follows the style of the merged pull request's title, since that title passed the repository's checks. */
export function revertTitle(pr: number, title: string): string {
  return isConventional(title) ? oneLine(`revert: ${title}`, 100) : oneLine(`Revert #${pr}: ${title}`, 256);
}
