import { can } from '../core/access.ts';
import { closedBy } from '../core/issues.ts';
import { readMergeability } from '../core/merge.ts';
import { pullCommits, pullFiles } from '../core/pulls.ts';
import { isOutdated, opinions, reviewDecision, threadsOf, visibleComments, visibleReviews } from '../core/reviews.ts';
import { policyFor } from '../core/rules.ts';
import type { Pull, QueueEntry, Review, ReviewComment, Team } from '../model.ts';
import { childId, issueUrl } from '../rest/render-issues.ts';
import { iso, nodeId } from '../world.ts';
import { commitNode, rollupNode } from './commits.ts';
import { type Args, type Context, connection, type Node, upper } from './context.ts';
import { actorNode, issueFields, issueNode, type TimelineItem, textFields } from './issues.ts';
import { refNode, repoNode } from './repos.ts';

export function pullNode(x: Context, issue: Pull): Node {
  const { repo, pull } = issue;
  const { headSha } = pull;
  const mergeability = () => {
    const reading = x.mergeability.get(issue) ?? readMergeability(x.w, issue);
    x.mergeability.set(issue, reading);
    return reading;
  };
  const reviews = (list: Review[], args: Args) => connection(x, list, args, (review) => reviewNode(x, issue, review));
  const sum = (key: 'additions' | 'deletions') => async () =>
    (await pullFiles(issue)).reduce((total, file) => total + file[key], 0);
  const entry = repo.queue.find((each) => each.pull === issue);
  return Object.assign(issueFields(x, issue), {
    __typename: 'PullRequest',
    databaseId: pull.id,
    fullDatabaseId: String(pull.id),
    isDraft: pull.draft,
    maintainerCanModify: false,
    autoMergeRequest: null,
    potentialMergeCommit: null,
    merged: pull.merged !== undefined,
    mergedAt: iso(pull.merged?.at),
    mergedBy: () => actorNode(x, pull.merged?.by),
    mergeCommit: () => pull.merged && commitNode(x, repo, pull.merged.sha),
    headRefName: pull.headRef,
    headRefOid: headSha,
    headRef: () => refNode(x, pull.headRepo, `refs/heads/${pull.headRef}`),
    baseRefName: pull.baseRef,
    baseRefOid: pull.baseSha,
    baseRef: () => refNode(x, repo, `refs/heads/${pull.baseRef}`),
    baseRepository: () => repoNode(x, repo),
    headRepository: () => repoNode(x, pull.headRepo),
    headRepositoryOwner: () => actorNode(x, pull.headRepo.owner),
    isCrossRepository: pull.headRepo !== repo,
    mergeable: async () =>
      ({ true: 'MERGEABLE', false: 'CONFLICTING', null: 'UNKNOWN' })[`${(await mergeability()).mergeable}` as const],
    mergeStateStatus: async () => upper((await mergeability()).state),
    reviewDecision: () => reviewDecision(x.w, issue),
    isMergeQueueEnabled: () => policyFor(repo, pull.baseRef).queueMethod !== undefined,
    isInMergeQueue: entry !== undefined,
    mergeQueueEntry: () => entry && entryNode(x, entry),
    totalCommentsCount: () =>
      issue.comments.length +
      visibleComments(issue).length +
      visibleReviews(issue).filter((review) => review.body).length,
    reviews: (args: Args) =>
      reviews(
        visibleReviews(issue, x.user).filter(
          (review) =>
            (args.states?.includes(review.state) ?? true) && (!args.author || review.user.login === args.author),
        ),
        args,
      ),
    latestReviews: (args: Args) =>
      reviews(
        [
          ...new Map(
            visibleReviews(issue)
              .filter((review) => review.user !== issue.user)
              .map((review) => [review.user, review]),
          ).values(),
        ],
        args,
      ),
    latestOpinionatedReviews: (args: Args) => reviews(opinions(issue, args.writersOnly), args),
    reviewRequests: (args: Args) =>
      connection(x, [...pull.reviewers, ...pull.teamReviewers], args, (reviewer) => ({
        asCodeOwner: pull.askedOwners.has(reviewer),
        requestedReviewer: 'slug' in reviewer ? teamNode(x, reviewer) : actorNode(x, reviewer),
      })),
    reviewThreads: (args: Args) =>
      connection(x, threadsOf(issue, x.user), args, (thread) => threadNode(x, issue, thread)),
    commits: async (args: Args) =>
      connection(x, await pullCommits(issue), args, (commit) => pullCommitNode(x, issue, commit.sha)),
    statusCheckRollup: () => rollupNode(x, repo, headSha),
    files: async (args: Args) =>
      connection(x, await pullFiles(issue), args, (file) => ({
        ...file,
        changeType: file.status === 'removed' ? 'DELETED' : upper(file.status),
      })),
    additions: sum('additions'),
    deletions: sum('deletions'),
    changedFiles: async () => (await pullFiles(issue)).length,
    closingIssuesReferences: (args: Args) =>
      connection(x, pull.baseRef === repo.defaultBranch ? closedBy(x.w, repo, issue.body) : [], args, (fixed) =>
        issueNode(x, fixed),
      ),
  });
}

export function entryNode(x: Context, entry: QueueEntry): Node {
  const { repo } = entry.pull;
  return {
    id: nodeId('MQE', entry.id),
    position: repo.queue.indexOf(entry) + 1,
    state: entry.group ? 'AWAITING_CHECKS' : 'QUEUED',
    enqueuedAt: iso(entry.createdAt),
    enqueuer: actorNode(x, entry.user),
    estimatedTimeToMerge: null,
    jump: false,
    solo: false,
    headCommit: () => entry.group && commitNode(x, repo, entry.group.sha),
    baseCommit: () => entry.group && commitNode(x, repo, entry.group.base),
    pullRequest: () => pullNode(x, entry.pull),
  };
}

export function reviewNode(x: Context, issue: Pull, review: Review): Node {
  return {
    __typename: 'PullRequestReview',
    ...textFields(x, issue.repo, review),
    id: childId('PRR', issue, review.id),
    url: `${issueUrl(x.w, issue)}#pullrequestreview-${review.id}`,
    state: review.state,
    submittedAt: iso(review.submittedAt),
    publishedAt: iso(review.submittedAt),
    authorCanPushToRepository: can(issue.repo, review.user, 'write'),
    commit: () => commitNode(x, issue.repo, review.commit),
    pullRequest: () => pullNode(x, issue),
    comments: (args: Args) =>
      connection(
        x,
        issue.pull.comments.filter((comment) => comment.review === review),
        args,
        (comment) => reviewCommentNode(x, issue, comment),
      ),
  };
}

export function reviewCommentNode(x: Context, issue: Pull, comment: ReviewComment): Node {
  return {
    __typename: 'PullRequestReviewComment',
    ...textFields(x, issue.repo, comment),
    ...placeFields(issue, comment),
    id: childId('PRRC', issue, comment.id),
    url: `${issueUrl(x.w, issue)}#discussion_r${comment.id}`,
    state: comment.review.state === 'PENDING' ? 'PENDING' : 'SUBMITTED',
    draftedAt: iso(comment.createdAt),
    publishedAt: iso(comment.review.submittedAt),
    diffHunk: comment.hunk,
    outdated: () => isOutdated(issue, comment),
    commit: () => commitNode(x, issue.repo, issue.pull.headSha),
    originalCommit: () => commitNode(x, issue.repo, comment.commit),
    pullRequest: () => pullNode(x, issue),
    pullRequestReview: () => reviewNode(x, issue, comment.review),
    replyTo: () => comment.replyTo && reviewCommentNode(x, issue, comment.replyTo),
  };
}

export function threadNode(x: Context, issue: Pull, root: ReviewComment): Node {
  const allowed = issue.user === x.user || can(issue.repo, x.user, 'write');
  const isResolved = root.resolvedBy !== undefined;
  return {
    __typename: 'PullRequestReviewThread',
    ...placeFields(issue, root),
    id: childId('PRRT', issue, root.id),
    isResolved,
    isCollapsed: isResolved,
    resolvedBy: actorNode(x, root.resolvedBy),
    isOutdated: () => isOutdated(issue, root),
    diffSide: root.side,
    viewerCanReply: true,
    viewerCanResolve: allowed && !isResolved,
    viewerCanUnresolve: allowed && isResolved,
    pullRequest: () => pullNode(x, issue),
    comments: (args: Args) =>
      connection(
        x,
        visibleComments(issue, x.user).filter((comment) => comment === root || comment.replyTo === root),
        args,
        (comment) => reviewCommentNode(x, issue, comment),
      ),
  };
}

export async function pullTimeline(x: Context, issue: Pull): Promise<TimelineItem[]> {
  return [
    ...(await pullCommits(issue)).map((commit) => ({
      type: 'PULL_REQUEST_COMMIT',
      at: commit.committer.date,
      node: () => pullCommitNode(x, issue, commit.sha),
    })),
    ...visibleReviews(issue, x.user).map((review) => ({
      type: 'PULL_REQUEST_REVIEW',
      at: review.submittedAt ?? review.createdAt,
      node: () => reviewNode(x, issue, review),
    })),
  ];
}

function teamNode(x: Context, { id, org, slug }: Team): Node {
  return {
    __typename: 'Team',
    id: nodeId('T', id),
    name: slug,
    slug,
    combinedSlug: `${org.login}/${slug}`,
    organization: () => actorNode(x, org),
  };
}

function pullCommitNode(x: Context, issue: Pull, sha: string): Node {
  return { __typename: 'PullRequestCommit', id: nodeId('PURC', sha), commit: () => commitNode(x, issue.repo, sha) };
}

function placeFields(issue: Pull, comment: ReviewComment): Node {
  return {
    path: comment.path,
    line: async () => ((await isOutdated(issue, comment)) ? null : comment.line),
    originalLine: comment.line,
    startLine: comment.startLine,
    originalStartLine: comment.startLine,
    subjectType: comment.line === null ? 'FILE' : 'LINE',
  };
}
