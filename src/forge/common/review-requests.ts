import { yetToReview } from '../../domain/pull/reviewers.ts';
import type { Forge } from '../types.ts';

/** Requests a review from each of `reviewers` who has not given one. Returns those that the forge would not ask. */
export async function requestFirstReviews(forge: Forge, pr: number, reviewers: string[]): Promise<string[]> {
  if (reviewers.length === 0) return [];
  return forge.pulls.requestReviews(pr, yetToReview(reviewers, await forge.state.comments({ pr }, [])));
}
