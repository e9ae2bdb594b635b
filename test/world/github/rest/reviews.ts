import { need } from '../core/access.ts';
import { found, Refusal } from '../core/errors.ts';
import { editText, isPull, touch } from '../core/issues.ts';
import {
  addReply,
  addReview,
  dismissReview,
  removeReviewRequests,
  submitReview,
  visibleComments,
  visibleReviews,
} from '../core/reviews.ts';
import { created, noContent } from '../http/reply.ts';
import type { ReviewComment } from '../model.ts';
import { type Call, commitAt, ordered, page, type Routes } from './call.ts';
import { pullOf } from './pulls.ts';
import { pullJson, reviewCommentJson, reviewJson } from './render-issues.ts';

export const reviewRoutes: Routes = {
  'GET ~/pulls/{pull_number}/reviews': (c) =>
    page(c, visibleReviews(pullOf(c), c.user), (review) => reviewJson(c, pullOf(c), review)),
  'POST ~/pulls/{pull_number}/reviews': async (c) =>
    reviewJson(c, pullOf(c), await addReview(c.w, pullOf(c), c.user, { ...c.body, commit_id: await commitOf(c) })),
  'GET ~/pulls/{pull_number}/reviews/{review_id}': (c) => shown(c),
  'PUT ~/pulls/{pull_number}/reviews/{review_id}': (c) => {
    editText(c.w, c.repo, reviewOf(c), c.user, c.body.body);
    touch(pullOf(c));
    return shown(c);
  },
  'DELETE ~/pulls/{pull_number}/reviews/{review_id}': (c) => {
    const [{ pull }, review, json] = [pullOf(c), reviewOf(c), shown(c)];
    if (review.state !== 'PENDING')
      throw new Refusal(422, 'Unprocessable Entity', ['Can not delete a non-pending pull request review']);
    pull.reviews = pull.reviews.filter((each) => each !== review);
    pull.comments = pull.comments.filter((each) => each.review !== review);
    return json;
  },
  'POST ~/pulls/{pull_number}/reviews/{review_id}/events': (c) => {
    submitReview(c.w, pullOf(c), reviewOf(c), c.body.event, c.body.body);
    return shown(c);
  },
  'PUT ~/pulls/{pull_number}/reviews/{review_id}/dismissals': (c) => {
    dismissReview(c.w, pullOf(c), reviewOf(c), c.user);
    return shown(c);
  },
  'GET ~/pulls/{pull_number}/reviews/{review_id}/comments': (c) =>
    list(
      c,
      pullOf(c).pull.comments.filter((comment) => comment.review === reviewOf(c)),
    ),
  'DELETE ~/pulls/{pull_number}/requested_reviewers': (c) => {
    removeReviewRequests(c.w, pullOf(c), c.user, c.body.reviewers ?? [], c.body.team_reviewers ?? []);
    return pullJson(c, pullOf(c));
  },

  'GET ~/pulls/{pull_number}/comments': (c) => list(c, ordered(c, visibleComments(pullOf(c)), 'asc')),
  'POST ~/pulls/{pull_number}/comments': async (c) => {
    if (c.body.in_reply_to) return reply(c, c.body.in_reply_to);
    const review = await addReview(c.w, pullOf(c), c.user, {
      event: 'COMMENT',
      commit_id: await commitOf(c),
      comments: [c.body],
    });
    return created(
      await reviewCommentJson(
        c,
        pullOf(c),
        found(pullOf(c).pull.comments.find((comment) => comment.review === review)),
      ),
    );
  },
  'POST ~/pulls/{pull_number}/comments/{comment_id}/replies': (c) => reply(c, Number(c.params.comment_id)),
  'GET ~/pulls/comments': (c) => {
    const comments = c.repo.issues
      .filter(isPull)
      .flatMap((issue) => visibleComments(issue).map((comment) => ({ ...comment, issue })));
    if (!c.query.has('sort')) c.query.delete('direction');
    return page(c, ordered(c, comments, 'asc'), (comment) => reviewCommentJson(c, comment.issue, comment));
  },
  'GET ~/pulls/comments/{comment_id}': (c) => reviewCommentJson(c, ...reviewCommentOf(c)),
  'PATCH ~/pulls/comments/{comment_id}': (c) => {
    const [issue, reviewComment] = reviewCommentOf(c);
    editText(c.w, c.repo, reviewComment, c.user, c.body.body);
    touch(issue);
    c.w.emit({
      event: 'pull_request_review_comment',
      action: 'edited',
      repo: c.repo,
      sender: c.user,
      issue,
      reviewComment,
    });
    return reviewCommentJson(c, issue, reviewComment);
  },
  'DELETE ~/pulls/comments/{comment_id}': (c) => {
    const [issue, comment] = reviewCommentOf(c);
    if (comment.user !== c.user) need(c.repo, c.user, 'write');
    issue.pull.comments = issue.pull.comments.filter((each) => each !== comment);
    const [heir, ...others] = issue.pull.comments.filter((each) => each.replyTo === comment);
    if (heir) Object.assign(heir, { replyTo: undefined, resolvedBy: comment.resolvedBy });
    for (const other of others) other.replyTo = heir;
    touch(issue);
    return noContent();
  },
};

export function reviewCommentOf(c: Call) {
  const wanted = (comment: ReviewComment) => comment.id === Number(c.params.comment_id);
  const issue = found(c.repo.issues.filter(isPull).find((each) => each.pull.comments.some(wanted)));
  return [issue, found(visibleComments(issue, c.user).find(wanted))] as const;
}

const commitOf = (c: Call) => c.body.commit_id && commitAt(c, c.body.commit_id);
const reviewOf = (c: Call) =>
  found(visibleReviews(pullOf(c), c.user).find((review) => review.id === Number(c.params.review_id)));
const shown = (c: Call) => reviewJson(c, pullOf(c), reviewOf(c));
const list = (c: Call, comments: ReviewComment[]) =>
  page(c, comments, (comment) => reviewCommentJson(c, pullOf(c), comment));

async function reply(c: Call, id: number) {
  const parent = found(
    visibleComments(pullOf(c)).find((comment) => comment.id === id),
    'Parent comment not found',
  );
  return created(await reviewCommentJson(c, pullOf(c), addReply(c.w, pullOf(c), c.user, parent, c.body.body)));
}
