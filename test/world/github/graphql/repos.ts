import { can, roleOf } from '../core/access.ts';
import { findLabel, isPull, liveIssues } from '../core/issues.ts';
import { resolveRef } from '../core/repos.ts';
import { policyFor, requiredContexts } from '../core/rules.ts';
import type { Issue, Repo } from '../model.ts';
import { webUrl } from '../rest/render-repos.ts';
import { fullName, iso, nodeId, seconds } from '../world.ts';
import { commitNode } from './commits.ts';
import { type Args, type Context, connection, emptyConnection, type Node, notFound, upper } from './context.ts';
import { actorNode, labelNode, stateOf } from './issues.ts';
import { anyIssueNode } from './queries.ts';

export function repoNode(x: Context, repo: Repo): Node {
  const { settings } = repo;
  const numbered =
    (what: string, fits: (issue: Issue) => boolean) =>
    ({ number }: Args) => {
      const issue = repo.issues[number - 1];
      if (!issue || issue.deleted || !fits(issue)) throw notFound(`${what} with the number of ${number}`);
      return anyIssueNode(x, issue);
    };
  const list = (pulls: boolean) => (args: Args) =>
    connection(x, select(x, repo, pulls, args), args, (issue) => anyIssueNode(x, issue));
  return {
    __typename: 'Repository',
    id: nodeId('R', repo.id),
    databaseId: repo.id,
    name: repo.name,
    nameWithOwner: fullName(repo),
    url: webUrl(x.w, repo),
    description: null,
    owner: () => actorNode(x, repo.owner),
    parent: () => repo.parent && repoNode(x, repo.parent),
    createdAt: iso(repo.createdAt),
    pushedAt: iso(repo.pushedAt),
    isPrivate: settings.private,
    isArchived: settings.archived,
    isFork: repo.parent !== undefined,
    isEmpty: repo.refs.size === 0,
    hasIssuesEnabled: settings.hasIssues,
    hasWikiEnabled: false,
    mergeCommitAllowed: settings.mergeMethods.includes('merge'),
    squashMergeAllowed: settings.mergeMethods.includes('squash'),
    rebaseMergeAllowed: settings.mergeMethods.includes('rebase'),
    autoMergeAllowed: false,
    deleteBranchOnMerge: settings.deleteBranchOnMerge,
    squashMergeCommitTitle: settings.squashMergeCommitTitle,
    squashMergeCommitMessage: settings.squashMergeCommitMessage,
    webCommitSignoffRequired: settings.webCommitSignoffRequired,
    viewerCanAdminister: can(repo, x.user, 'admin'),
    viewerPermission: x.token.app ? null : upper(roleOf(repo, x.user)),
    defaultBranchRef: () => refNode(x, repo, `refs/heads/${repo.defaultBranch}`),
    ref: ({ qualifiedName: name }: Args) =>
      refNode(x, repo, name) ?? refNode(x, repo, `refs/heads/${name}`) ?? refNode(x, repo, `refs/tags/${name}`),
    refs: (args: Args) =>
      connection(
        x,
        [...repo.refs.keys()].filter((ref) => ref.startsWith(args.refPrefix) && ref.includes(args.query ?? '')).sort(),
        args,
        (ref) => refNode(x, repo, ref),
      ),
    object: async ({ oid, expression }: Args) => {
      const sha = await resolveRef(repo, oid ?? expression);
      return sha && commitNode(x, repo, sha);
    },
    issue: numbered('an Issue', (issue) => !issue.pull),
    pullRequest: numbered('a PullRequest', isPull),
    issueOrPullRequest: numbered('an issue or pull request', () => true),
    issues: list(false),
    pullRequests: list(true),
    labels: (args: Args) => connection(x, repo.labels, args, (label) => labelNode(repo, label)),
    label: ({ name }: Args) => {
      const label = findLabel(x.w, repo, name);
      return label && labelNode(repo, label);
    },
    mergeQueue: ({ branch = repo.defaultBranch }: Args) => {
      const method = policyFor(repo, branch).queueMethod;
      return (
        method && {
          id: nodeId('MQ', `${repo.id}:${branch}`),
          url: `${webUrl(x.w, repo)}/queue/${branch}`,
          configuration: { mergeMethod: upper(method) },
        }
      );
    },
    milestones: emptyConnection(x),
  };
}

export function refNode(x: Context, repo: Repo, ref: string): Node | undefined {
  const sha = repo.refs.get(ref);
  if (!sha) return undefined;
  const [, prefix, name = ''] = /^(refs\/[^/]+\/)(.*)$/.exec(ref) ?? [];
  const classic = repo.protections.get(name);
  const rule = classic && {
    pattern: name,
    allowsDeletions: !!classic.allow_deletions,
    allowsForcePushes: !!classic.allow_force_pushes,
    requiredStatusCheckContexts: requiredContexts(classic),
    requiredApprovingReviewCount: classic.required_pull_request_reviews
      ? (classic.required_pull_request_reviews.required_approving_review_count ?? 1)
      : null,
    requiresLinearHistory: !!classic.required_linear_history,
    requiresConversationResolution: !!classic.required_conversation_resolution,
    requiresCodeOwnerReviews: !!classic.required_pull_request_reviews?.require_code_owner_reviews,
    requiresSignatures: !!classic.required_signatures,
  };
  return {
    __typename: 'Ref',
    id: nodeId('REF', `${repo.id}:${ref}`),
    name,
    prefix,
    target: () => commitNode(x, repo, sha),
    repository: () => repoNode(x, repo),
    refUpdateRule: rule,
    branchProtectionRule:
      rule && can(repo, x.user, 'admin')
        ? {
            ...rule,
            requiresCommitSignatures: rule.requiresSignatures,
            requiresStrictStatusChecks: !!classic.required_status_checks?.strict,
          }
        : null,
    compare: async ({ headRef }: Args) => {
      const head = await resolveRef(repo, headRef);
      if (!head) throw notFound(`a ref named '${headRef}'`);
      const [aheadBy, behindBy] = (
        await Promise.all([repo.git.log(`${sha}..${head}`), repo.git.log(`${head}..${sha}`)])
      ).map((commits) => commits.length);
      return {
        aheadBy,
        behindBy,
        status: aheadBy ? (behindBy ? 'DIVERGED' : 'AHEAD') : behindBy ? 'BEHIND' : 'IDENTICAL',
      };
    },
  };
}

function select(x: Context, repo: Repo, pulls: boolean, args: Args): Issue[] {
  const { states, labels, since, createdBy, assignee, headRefName, baseRefName, orderBy } = {
    ...args,
    ...args.filterBy,
  };
  const wanted = labels?.map((name: string) => findLabel(x.w, repo, name));
  const issues = liveIssues(repo).filter(
    (issue) =>
      isPull(issue) === pulls &&
      (states?.includes(stateOf(issue)) ?? true) &&
      // Unlike REST, any one of the labels is enough.
      (!wanted || issue.labels.some((label) => wanted.includes(label))) &&
      (!since || seconds(issue.updatedAt) >= seconds(Date.parse(since))) &&
      (!createdBy || issue.user.login === createdBy) &&
      (!assignee || issue.assignees.some((user) => user.login === assignee)) &&
      (!headRefName || issue.pull?.headRef === headRefName) &&
      (!baseRefName || issue.pull?.baseRef === baseRefName),
  );
  if (orderBy?.field === 'UPDATED_AT') issues.sort((a, b) => seconds(a.updatedAt) - seconds(b.updatedAt));
  return orderBy?.direction === 'DESC' ? issues.reverse() : issues;
}
