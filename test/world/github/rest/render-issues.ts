import { association } from '../core/access.ts';
import { readMergeability } from '../core/merge.ts';
import { pullCommits, pullFiles } from '../core/pulls.ts';
import { COPILOT, isOutdated, visibleComments } from '../core/reviews.ts';
import type { Issue, IssueEvent, Label, Pull, Reaction, Repo, Review, ReviewComment, Text } from '../model.ts';
import { iso, nodeId, type World } from '../world.ts';
import { apiUrl, repoJson, teamJson, userJson, type View, webUrl } from './render-repos.ts';

export const REACTIONS = ['+1', '-1', 'laugh', 'confused', 'heart', 'hooray', 'eyes', 'rocket'];
const hrefs = (links: Record<string, string>) =>
  Object.fromEntries(Object.entries(links).map(([name, href]) => [name, { href }]));

export const issueUrl = (w: World, issue: Issue) =>
  `${webUrl(w, issue.repo)}/${issue.pull ? 'pull' : 'issues'}/${issue.number}`;
export const issueNodeId = (issue: Issue) => nodeId(issue.pull ? 'PR' : 'I', `${issue.repo.id}:${issue.number}`);
/** Node ids of what lives in an issue name that issue, so that `node(id:)` need not search. */
export const childId = (kind: string, issue: Issue, id: number) =>
  nodeId(kind, `${issue.repo.id}:${issue.number}:${id}`);
export const associationOf = ({ w, user }: View, repo: Repo, text: Text) =>
  association(repo, text.user, w.switches.privateMembers && user !== text.user);

export function labelJson(w: World, repo: Repo, label: Label) {
  return {
    ...label,
    node_id: nodeId('LA', `${repo.id}:${label.id}`),
    url: `${apiUrl(w, repo)}/labels/${encodeURIComponent(label.name)}`,
    default: false,
    archived_at: null,
    archived_by: null,
  };
}

export function reactionJson(w: World, { id, user, content, createdAt }: Reaction) {
  return { id, node_id: nodeId('REA', id), user: userJson(w, user), content, created_at: iso(createdAt) };
}

export function issueJson(v: View, issue: Issue) {
  const { w } = v;
  const { repo, pull } = issue;
  const url = `${apiUrl(w, repo)}/issues/${issue.number}`;
  const html = issueUrl(w, issue);
  const blocking = repo.issues.filter((other) => other.blockedBy.includes(issue));
  const open = (issues: Issue[]) => issues.filter((each) => each.state === 'open').length;
  return {
    ...sharedJson(v, issue),
    url,
    repository_url: apiUrl(w, repo),
    labels_url: `${url}/labels{/name}`,
    events_url: `${url}/events`,
    comments: issue.comments.length,
    state_reason: issue.stateReason,
    reactions: reactionsJson(url, issue),
    ...(pull
      ? {
          draft: pull.draft,
          pull_request: {
            url: `${apiUrl(w, repo)}/pulls/${issue.number}`,
            html_url: html,
            diff_url: `${html}.diff`,
            patch_url: `${html}.patch`,
            merged_at: iso(pull.merged?.at),
          },
        }
      : {
          issue_dependencies_summary: {
            blocked_by: open(issue.blockedBy),
            total_blocked_by: issue.blockedBy.length,
            blocking: open(blocking),
            total_blocking: blocking.length,
          },
        }),
  };
}

export function commentJson(v: View, issue: Issue, comment: Text) {
  const url = `${apiUrl(v.w, issue.repo)}/issues/comments/${comment.id}`;
  return {
    ...textJson(v, issue.repo, comment),
    node_id: childId('IC', issue, comment.id),
    url,
    html_url: `${issueUrl(v.w, issue)}#issuecomment-${comment.id}`,
    performed_via_github_app: null,
    issue_url: `${apiUrl(v.w, issue.repo)}/issues/${issue.number}`,
    reactions: reactionsJson(url, comment),
  };
}

export function eventJson(w: World, issue: Issue, facts: IssueEvent) {
  const { id, event, actor, createdAt, label, rename, commit, assignee } = facts;
  const base = apiUrl(w, issue.repo);
  return {
    id,
    node_id: childId('E', issue, id),
    url: `${base}/issues/events/${id}`,
    actor: userJson(w, actor),
    event,
    commit_id: commit ?? null,
    commit_url: commit ? `${base}/commits/${commit}` : null,
    created_at: iso(createdAt),
    performed_via_github_app: null,
    rename,
    ...(assignee && { assignee: userJson(w, assignee), assigner: userJson(w, actor) }),
    label: label && { name: label.name, color: label.color },
  };
}

export function pullJson(v: View, issue: Pull) {
  const { w } = v;
  const { repo, pull } = issue;
  const [base, html] = [apiUrl(w, repo), issueUrl(w, issue)];
  const url = `${base}/pulls/${issue.number}`;
  const links = {
    issue: `${base}/issues/${issue.number}`,
    commits: `${url}/commits`,
    review_comments: `${url}/comments`,
    review_comment: `${base}/pulls/comments{/number}`,
    statuses: `${base}/statuses/${pull.headSha}`,
  };
  const end = (owner: Repo, ref: string, sha: string) => ({
    label: `${owner.owner.login}:${ref}`,
    ref,
    sha,
    user: userJson(w, owner.owner),
    repo: repoJson(w, owner),
  });
  return {
    ...sharedJson(v, issue),
    id: pull.id,
    url,
    diff_url: `${html}.diff`,
    patch_url: `${html}.patch`,
    ...Object.fromEntries(Object.entries(links).map(([name, href]) => [`${name}_url`, href])),
    _links: hrefs({ ...links, self: url, html, comments: `${links.issue}/comments` }),
    head: end(pull.headRepo, pull.headRef, pull.headSha),
    base: end(repo, pull.baseRef, pull.baseSha),
    draft: pull.draft,
    merged_at: iso(pull.merged?.at),
    merge_commit_sha: pull.merged?.sha ?? null,
    auto_merge: null,
    requested_reviewers: pull.reviewers.map((user) => userJson(w, user)),
    requested_teams: pull.teamReviewers.map((team) => teamJson(w, team)),
  };
}

export async function fullPullJson(v: View, issue: Pull, isRead = true) {
  const { merged } = issue.pull;
  const shown = pullJson(v, issue);
  const [files, commits, { mergeable, state }] = await Promise.all([
    pullFiles(issue),
    pullCommits(issue),
    isRead ? readMergeability(v.w, issue) : { mergeable: null, state: 'unknown' },
  ]);
  const sum = (key: 'additions' | 'deletions') => files.reduce((total, file) => total + file[key], 0);
  return {
    ...shown,
    merged: shown.merged_at !== null,
    merged_by: merged ? userJson(v.w, merged.by) : null,
    mergeable,
    rebaseable: mergeable,
    mergeable_state: state,
    maintainer_can_modify: issue.pull.maintainerCanModify ?? false,
    comments: issue.comments.length,
    review_comments: visibleComments(issue).length,
    commits: commits.length,
    additions: sum('additions'),
    deletions: sum('deletions'),
    changed_files: files.length,
  };
}

export function reviewJson(v: View, issue: Pull, review: Review) {
  const { created_at: _created, updated_at: _updated, ...text } = textJson(v, issue.repo, review);
  const links = {
    html: `${issueUrl(v.w, issue)}#pullrequestreview-${review.id}`,
    pull_request: `${apiUrl(v.w, issue.repo)}/pulls/${issue.number}`,
  };
  return {
    ...text,
    node_id: childId('PRR', issue, review.id),
    state: review.state,
    commit_id: review.commit,
    html_url: links.html,
    pull_request_url: links.pull_request,
    _links: hrefs(links),
    submitted_at: iso(review.submittedAt) ?? undefined,
  };
}

export async function reviewCommentJson(v: View, issue: Pull, comment: ReviewComment) {
  const base = apiUrl(v.w, issue.repo);
  const links = {
    self: `${base}/pulls/comments/${comment.id}`,
    html: `${issueUrl(v.w, issue)}#discussion_r${comment.id}`,
    pull_request: `${base}/pulls/${issue.number}`,
  };
  const outdated = await isOutdated(issue, comment);
  const position = Math.max(1, comment.hunk.split('\n').length - 1);
  return {
    ...textJson(v, issue.repo, comment),
    // Copilot's inline comments have another login than its reviews, and it has no `[bot]`.
    ...(comment.user.login === COPILOT && { user: { ...userJson(v.w, comment.user), login: 'Copilot' } }),
    node_id: childId('PRRC', issue, comment.id),
    url: links.self,
    html_url: links.html,
    pull_request_url: links.pull_request,
    _links: hrefs(links),
    pull_request_review_id: comment.review.id,
    in_reply_to_id: comment.replyTo?.id,
    path: comment.path,
    diff_hunk: comment.hunk,
    commit_id: outdated ? comment.commit : issue.pull.headSha,
    original_commit_id: comment.commit,
    position,
    original_position: position,
    line: outdated ? null : comment.line,
    original_line: comment.line,
    start_line: comment.startLine ?? null,
    original_start_line: comment.startLine ?? null,
    start_side: comment.startLine ? comment.side : null,
    side: comment.side,
    subject_type: comment.line === null ? 'file' : 'line',
    reactions: reactionsJson(links.self, comment),
  };
}

function textJson(v: View, repo: Repo, text: Text) {
  return {
    id: text.id,
    user: userJson(v.w, text.user),
    body: text.body,
    created_at: iso(text.createdAt),
    updated_at: iso(text.updatedAt),
    author_association: associationOf(v, repo, text),
  };
}

function sharedJson(v: View, issue: Issue) {
  const assignees = issue.assignees.map((user) => userJson(v.w, user));
  return {
    ...textJson(v, issue.repo, issue),
    body: issue.body || null,
    node_id: issueNodeId(issue),
    number: issue.number,
    title: issue.title,
    state: issue.state,
    locked: false,
    active_lock_reason: null,
    closed_at: iso(issue.closedAt),
    html_url: issueUrl(v.w, issue),
    comments_url: `${apiUrl(v.w, issue.repo)}/issues/${issue.number}/comments`,
    labels: issue.labels.map((label) => labelJson(v.w, issue.repo, label)),
    assignee: assignees[0] ?? null,
    assignees,
    milestone: null,
  };
}

function reactionsJson(url: string, { reactions }: Text) {
  return {
    url: `${url}/reactions`,
    total_count: reactions.length,
    ...Object.fromEntries(REACTIONS.map((name) => [name, reactions.filter((each) => each.content === name).length])),
  };
}
