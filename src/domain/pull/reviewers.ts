import { type Comment, lgtms } from './conversation.ts';

/** Leaves out those who have reviewed already: a review that is requested again from an approver holds the merge. */
export function yetToReview(reviewers: string[], comments: Comment[]): string[] {
  const reviews = [...comments.filter(({ review }) => review), ...lgtms(comments)];
  const reviewed = new Set(reviews.map(({ author }) => author.toLowerCase()));
  return reviewers.filter((name) => !reviewed.has(name.toLowerCase()));
}
