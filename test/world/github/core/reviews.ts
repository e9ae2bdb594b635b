import type { Pull, Review, ReviewComment, User } from '../model.ts';
import { fullName, type World } from '../world.ts';
import { can, isCollaborator, need, teamOf } from './access.ts';
import { awaitedOwners } from './code-owners.ts';
import { invalid, Refusal } from './errors.ts';
import { newText, record, touch } from './issues.ts';
import { pullFiles } from './pulls.ts';
import { policyFor } from './rules.ts';

export type InlineInput = {
  path: string;
  body: string;
  line?: number;
  start_line?: number;
  position?: number;
  side?: string;
  subject_type?: string;
};
type Requests = Pick<Pull['pull'], 'reviewers' | 'teamReviewers'>;
export type ReviewInput = { body?: string; event?: string; commit_id?: string; comments?: InlineInput[] };

export const COPILOT = 'copilot-pull-request-reviewer[bot]';

const STATES: Record<string, string> = {
  APPROVE: 'APPROVED',
  REQUEST_CHANGES: 'CHANGES_REQUESTED',
  COMMENT: 'COMMENTED',
};
const refuse = (reason: string) => new Refusal(422, 'Unprocessable Entity', [reason]);
const shownTo = (review: Review, viewer?: User) => review.state !== 'PENDING' || review.user === viewer;

export const visibleReviews = ({ pull }: Pull, viewer?: User) =>
  pull.reviews.filter((review) => shownTo(review, viewer));
export const visibleComments = ({ pull }: Pull, viewer?: User) =>
  pull.comments.filter((comment) => shownTo(comment.review, viewer));
export const threadsOf = (issue: Pull, viewer?: User) =>
  visibleComments(issue, viewer).filter((comment) => !comment.replyTo);

/** Each reviewer's standing verdict; a mere comment does not cancel one. */
export function opinions(issue: Pull, writersOnly: boolean): Review[] {
  const verdicts = visibleReviews(issue).filter(
    (review) => review.state !== 'COMMENTED' && (!writersOnly || can(issue.repo, review.user, 'write')),
  );
  verdicts.sort((a, b) => (a.submittedAt ?? 0) - (b.submittedAt ?? 0));
  return [...new Map(verdicts.map((review) => [review.user, review])).values()].filter(
    (review) => review.state !== 'DISMISSED',
  );
}

export async function reviewDecision(w: World, issue: Pull): Promise<string | null> {
  const { approvals, codeOwners } = policyFor(issue.repo, issue.pull.baseRef);
  if (approvals === 0 && !codeOwners && w.switches.reviewDecisionNeedsRule) return null;
  const standing = opinions(issue, true);
  if (standing.some((review) => review.state === 'CHANGES_REQUESTED')) return 'CHANGES_REQUESTED';
  if (codeOwners && (await awaitedOwners(w, issue, standing)).length > 0) return 'REVIEW_REQUIRED';
  if (standing.length >= Math.max(approvals, 1)) return 'APPROVED';
  return approvals > 0 ? 'REVIEW_REQUIRED' : null;
}

/** Asks all of them, or none. */
export function requestReviews(w: World, issue: Pull, user: User, logins: string[], slugs: string[]): void {
  const { repo, pull } = issue;
  need(repo, user, 'triage');
  const users = logins
    .flatMap((login) => w.users.get(login.toLowerCase()) ?? [])
    .filter((each) => isCollaborator(repo, each) || each.login === COPILOT);
  const teams = slugs.flatMap((slug) => teamOf(repo, slug) ?? []).filter((team) => team.permission !== 'none');
  if (logins.some((login) => w.users.get(login.toLowerCase()) === issue.user))
    throw new Refusal(422, 'Review cannot be requested from pull request author.');
  if (users.length < logins.length || teams.length < slugs.length) {
    throw new Refusal(
      422,
      `Reviews may only be requested from collaborators. One or more of the users or teams you specified is not a collaborator of the ${fullName(repo)} repository.`,
    );
  }
  changeRequests(w, issue, user, 'review_requested', {
    reviewers: [...new Set([...pull.reviewers, ...users])],
    teamReviewers: [...new Set([...pull.teamReviewers, ...teams])],
  });
}

export function removeReviewRequests(w: World, issue: Pull, user: User, logins: string[], slugs: string[]): void {
  need(issue.repo, user, 'triage');
  const names = (list: string[], name: string) => list.some((each) => each.toLowerCase() === name.toLowerCase());
  changeRequests(w, issue, user, 'review_request_removed', {
    reviewers: issue.pull.reviewers.filter(({ login }) => !names(logins, login)),
    teamReviewers: issue.pull.teamReviewers.filter(({ slug }) => !names(slugs, slug)),
  });
}

/** Records one event for each request that is added or removed. */
function changeRequests(w: World, issue: Pull, user: User, event: string, after: Requests): void {
  const count = ({ reviewers, teamReviewers }: Requests) => reviewers.length + teamReviewers.length;
  for (let left = Math.abs(count(after) - count(issue.pull)); left > 0; left--) record(w, issue, user, event);
  Object.assign(issue.pull, after);
}

export async function addReview(w: World, issue: Pull, user: User, input: ReviewInput): Promise<Review> {
  const { pull } = issue;
  if (pull.reviews.some((review) => review.state === 'PENDING' && review.user === user))
    throw refuse('User can only have one pending review per pull request');
  const review = {
    ...newText(w, user, input.body, 'PullRequestReview'),
    state: 'PENDING',
    commit: input.commit_id ?? pull.headSha,
  };
  const comments = await Promise.all((input.comments ?? []).map((comment) => inlineComment(w, issue, review, comment)));
  if (input.event) checkVerdict(w, issue, user, input.event, !!input.body || comments.length > 0);
  pull.reviews.push(review);
  pull.comments.push(...comments);
  if (input.event) publish(w, issue, review, input.event);
  return review;
}

export function submitReview(w: World, issue: Pull, review: Review, event: string, body = review.body): void {
  if (review.state !== 'PENDING') throw refuse('Can not submit a review that is not pending');
  const comments = issue.pull.comments.filter((comment) => comment.review === review);
  checkVerdict(w, issue, review.user, event, !!body || comments.length > 0);
  review.body = body;
  if (!w.switches.lateReviewComments)
    for (const comment of comments)
      Object.assign(comment, { id: w.nextBigId(), createdAt: Date.now(), updatedAt: Date.now() });
  publish(w, issue, review, event);
}

export function dismissReview(w: World, issue: Pull, review: Review, user: User): void {
  need(issue.repo, user, 'write');
  if (!['APPROVED', 'CHANGES_REQUESTED'].includes(review.state))
    throw refuse(`Can not dismiss a ${review.state.toLowerCase()} pull request review`);
  review.state = 'DISMISSED';
  record(w, issue, user, 'review_dismissed');
  w.emit({ event: 'pull_request_review', action: 'dismissed', repo: issue.repo, sender: user, issue, review });
}

export function addReply(w: World, issue: Pull, user: User, parent: ReviewComment, body: string): ReviewComment {
  if (parent.replyTo)
    throw invalid('PullRequestReviewComment', 'in_reply_to', 'invalid', 'Replies to replies are not supported');
  if (!body.trim()) throw invalid('PullRequestReviewComment', 'body', 'missing_field');
  const review = { ...newText(w, user, '', 'PullRequestReview'), state: 'PENDING', commit: issue.pull.headSha };
  const reply = {
    ...parent,
    editedAt: undefined,
    editor: undefined,
    hiddenAs: undefined,
    ...newText(w, user, body, 'PullRequestReviewComment'),
    review,
    replyTo: parent,
  };
  issue.pull.comments.push(reply);
  if (w.switches.replyAddsReview) issue.pull.reviews.push(review);
  publish(w, issue, review, 'COMMENT');
  return reply;
}

export function resolveThread(w: World, issue: Pull, thread: ReviewComment, user: User, resolved: boolean): void {
  if (issue.user !== user) need(issue.repo, user, 'write');
  thread.resolvedBy = resolved ? user : undefined;
  if (!w.switches.quietUpdates) touch(issue);
}

export async function isOutdated({ repo, pull }: Pull, comment: ReviewComment): Promise<boolean> {
  if (comment.commit === pull.headSha || comment.line === null) return false;
  const change = (await repo.git.diff(comment.commit, pull.headSha)).find((file) => file.path === comment.path);
  return change !== undefined && diffLines(change.patch).some((row) => row.sign === '-' && row.left === comment.line);
}

async function inlineComment(w: World, issue: Pull, review: Review, input: InlineInput): Promise<ReviewComment> {
  const { path, side = 'RIGHT' } = input;
  const file = (await pullFiles({ ...issue, pull: { ...issue.pull, headSha: review.commit } })).find(
    (each) => each.path === path,
  );
  if (!file) throw refuse('Path could not be resolved');
  const comment = {
    ...newText(w, review.user, input.body, 'PullRequestReviewComment'),
    review,
    path,
    side,
    commit: review.commit,
    startLine: input.start_line,
  };
  if (input.subject_type === 'file') return { ...comment, line: null, hunk: '' };
  const rows = diffLines(file.patch);
  const row = rows.find((each) =>
    input.line === undefined
      ? each.position === input.position
      : side === 'LEFT'
        ? each.sign !== '+' && each.left === input.line
        : each.sign !== '-' && each.right === input.line,
  );
  if (!row) throw refuse('Line could not be resolved');
  return {
    ...comment,
    line: input.line ?? row.right,
    hunk: file.patch
      .split('\n')
      .slice(row.hunkStart, row.position + 1)
      .join('\n'),
  };
}

function diffLines(patch: string) {
  let [left, right, hunkStart] = [0, 0, 0];
  return patch.split('\n').flatMap((text, position) => {
    const header = /^@@ -(\d+)\S* \+(\d+)/.exec(text);
    if (header) [left, right, hunkStart] = [Number(header[1]) - 1, Number(header[2]) - 1, position];
    if (header || text[0] === '\\') return [];
    if (text[0] !== '+') left += 1;
    if (text[0] !== '-') right += 1;
    return [{ sign: text[0], left, right, position, hunkStart }];
  });
}

function checkVerdict(w: World, issue: Pull, user: User, event: string, hasText: boolean): void {
  if (issue.user === user && event === 'APPROVE') throw refuse('Review Can not approve your own pull request');
  if (issue.user === user && event === 'REQUEST_CHANGES' && w.switches.refuseOwnChangeRequest)
    throw refuse('Review Can not request changes on your own pull request');
  if (event !== 'APPROVE' && !hasText) throw refuse('Review body is required');
}

function publish(w: World, issue: Pull, review: Review, event: string): void {
  Object.assign(review, { state: STATES[event], submittedAt: Date.now(), updatedAt: Date.now() });
  issue.pull.reviewers = issue.pull.reviewers.filter((user) => user !== review.user);
  issue.pull.teamReviewers = issue.pull.teamReviewers.filter((team) => !team.members.includes(review.user));
  touch(issue);
  const about = { repo: issue.repo, sender: review.user, issue };
  if (issue.pull.reviews.includes(review))
    w.emit({ ...about, event: 'pull_request_review', action: 'submitted', review });
  for (const reviewComment of issue.pull.comments) {
    if (reviewComment.review === review)
      w.emit({ ...about, event: 'pull_request_review_comment', action: 'created', reviewComment });
  }
}
