import { repoKey } from '../../domain/core/repo.ts';
import { issueNumberOf } from '../../domain/minion/subject.ts';
import { bodyOf } from '../common/markdown.ts';
import { numberOf } from '../common/subject.ts';
import type { Items } from '../records.ts';
import type { Claims, Forge, Forges, Pulls, RepositoryAccess, StateReader } from '../types.ts';
import { canWrite } from './auth/permissions.ts';
import { readBaseChecks, readChecks, readRecentChecks, rerunOnce } from './ci/checks.ts';
import { readFailures } from './ci/failures.ts';
import { tolerate } from './http/errors.ts';
import { createGitHub, type GitHubOptions, type RepoApi } from './index.ts';
import { replyInThread, resolveThread } from './issues/comments.ts';
import { ensureLabels, syncLabels } from './issues/labels.ts';
import { writableRepos } from './issues/list-candidates.ts';
import { type ChangePoller, createChangePoller } from './polling/change-poller.ts';
import { readOpenStates } from './polling/fingerprints.ts';
import { createSweepBudget } from './polling/sweep-budget.ts';
import { isAllBy, listAdoptable } from './pulls/adoption.ts';
import { readAfterMerge } from './pulls/after-merge.ts';
import { latestPullOf } from './pulls/branch-pull.ts';
import { isAncestor, readChangedPaths } from './pulls/compare.ts';
import { openPulls, readPullFacts } from './pulls/pull-facts.ts';
import * as pulls from './pulls/pulls.ts';
import { commitBefore, readHold } from './pulls/reverts.ts';
import { readReviewBots } from './pulls/review-bots.ts';
import { isReviewed, postReviewOnce } from './pulls/reviews.ts';
import { readComments, readOverview, readSnapshot } from './pulls/snapshot.ts';
import * as claims from './repo/claims.ts';
import { listRoot, readFile } from './repo/contents.ts';
import { gitRemoteOf } from './repo/git-remote.ts';
import { markChore, markMerge, readChoreMark, readLastMerge } from './repo/marks.ts';
import { encodeRef, isEmpty, readBranch, readRepository, webUrl } from './repo/repository.ts';
import { readNameRules, requiresSignatures } from './repo/rules.ts';
import { createConversation, createGitHubTracker, readAsIssue } from './tracker.ts';

/** GitHub and GitHub Enterprise Server as `Forges`. This file only maps the interface to the adapter's functions. */
export function createGitHubForges(options: GitHubOptions): Forges {
  const github = createGitHub(options);
  const sweeps = createSweepBudget();
  const pollers = new Map<string, ChangePoller>();

  function pollerOf({ repo }: RepoApi): ChangePoller {
    const poller =
      pollers.get(repoKey(repo)) ?? createChangePoller((count) => sweeps.book(repo.host, count, Date.now()));
    pollers.set(repoKey(repo), poller);
    return poller;
  }

  return { ...github, at: (host, repo, how) => forgeOf(github.at(host, repo, how), pollerOf) };
}

function forgeOf(api: RepoApi, pollerOf: (api: RepoApi) => ChangePoller): Forge {
  return {
    host: api.host,
    repo: api.repo,
    labels: api.labels,
    tracker: createGitHubTracker(api),
    account: {
      self: api.self,
      canWrite: (login) => canWrite(api, login),
      scopes: api.scopes,
      writableRepos: (owner) => writableRepos(api, owner),
    },
    repository: repositoryOf(api),
    pulls: pullsOf(api),
    ci: {
      checks: (sha) => readChecks(api, sha),
      recentChecks: (sha) => readRecentChecks(api, sha),
      baseChecks: (sha) => readBaseChecks(api, sha),
      failures: (sha, logLength, names) => readFailures(api, sha, logLength, names),
      rerunOnce: ({ id, attempt }) => rerunOnce(api, id, attempt),
    },
    claims: claimsOf(api),
    state: stateOf(api, pollerOf),
    mergeQueue: {
      enqueue: (number, head) => pulls.enqueuePull(api, number, head),
      dequeue: async (number) => void (await tolerate([422], pulls.dequeue(api, await pulls.readPull(api, number)))),
    },
    render: (post) => bodyOf(api, post),
    secrets: api.secrets,
    cached: api.remember,
  };
}

function repositoryOf(api: RepoApi): RepositoryAccess {
  return {
    get: () => readRepository(api),
    isEmpty: () => isEmpty(api),
    branch: (name) => readBranch(api, name),
    branchUrl: (name) => webUrl(api, `tree/${encodeRef(name)}`),
    nameRules: (branch) => readNameRules(api, branch),
    requiresSignatures: (base) => requiresSignatures(api, base),
    listRoot: (branch) => listRoot(api, branch),
    readFile: (branch, path) => readFile(api, branch, path),
    gitRemote: (fork) => ({ ...gitRemoteOf(api), ...(fork && { url: `${api.host.gitUrl}/${fork}.git` }) }),
    ensureLabels: (wanted) => ensureLabels(api, wanted),
    syncLabels: () => syncLabels(api),
    choreMark: (chore) => readChoreMark(api, chore),
    setChoreMark: (chore, sha) => markChore(api, chore, sha),
    lastMerge: (base) => readLastMerge(api, base),
    setLastMerge: (base, sha) => markMerge(api, base, sha),
    contains: (commit, ancestor) => isAncestor(api, ancestor, commit),
  };
}

function pullsOf(api: RepoApi): Pulls {
  return {
    get: (number) => pulls.readPull(api, number),
    facts: (number) => readPullFacts(api, number),
    asIssue: (number) => readAsIssue(api, number),
    listOpen: () => openPulls(api),
    listAdoptable: (authors) => listAdoptable(api, authors),
    ofBranch: (branch) => pulls.pullsOfBranch(api, branch),
    latestOfBranch: (branch) => latestPullOf(api, branch),
    conversation: (number) => createConversation(api, number),
    openOnce: (wanted) => pulls.openPullOnce(api, wanted),
    edit: (number, fields) => pulls.editPull(api, number, fields),
    markReady: (pull, text) => pulls.markReady(api, pull, text),
    requestReviews: (number, names) => pulls.requestReviews(api, number, names),
    merge: (number, head, method, message) => pulls.mergePull(api, number, head, method, message),
    changedPaths: (pull) => readChangedPaths(api, pull),
    isAllBy: (pull, author) => isAllBy(api, pull, author),
    commitBefore: (number, merge) => commitBefore(api, number, merge),
    openRevert: (pull) => readHold(api, pull),
    reviewBots: (trusted) => readReviewBots(api, trusted),
    isReviewed: (number, head) => isReviewed(api, number, head),
    postReviewOnce: (by, review) => postReviewOnce(api, by, review),
    replyInThread: (number, { root }, post) => replyInThread(api, number, root, post),
    resolveThread: async ({ id }) => void (await tolerate([404, 422], resolveThread(api, id))),
  };
}

function claimsOf(api: RepoApi): Claims {
  return {
    nameOf: (item) => String(numberOf(item)),
    sha: (item) => claims.claimSha(api, numberOf(item)),
    get: (item) => claims.readClaim(api, numberOf(item)),
    list: async () =>
      (await claims.listClaims(api)).map(({ issue, sha }) => ({ item: { kind: 'issue', key: String(issue) }, sha })),
    note: (sha) => claims.readNote(api, sha),
    take: (item, note, over) => claims.takeClaim(api, numberOf(item), note, over),
    release: (item, sha) => claims.releaseClaim(api, numberOf(item), sha),
    aliveUntil: (namespaceId) => claims.aliveUntil(api, namespaceId),
    heartbeat: (namespaceId, until) => claims.sendHeartbeat(api, namespaceId, until),
  };
}

function stateOf(api: RepoApi, pollerOf: (api: RepoApi) => ChangePoller): StateReader {
  return {
    snapshot: (items, { approved, bots, fresh }) =>
      readSnapshot(api, { ...numbersOf(items), approved }, bots, { fresh }),
    comments: (items, bots) => readComments(api, numbersOf(items), bots),
    overview: (items, bots) => readOverview(api, numbersOf(items), bots),
    afterMerge: (items) => readAfterMerge(api, { ...numbersOf(items), pr: items.pr }),
    async openState(items) {
      const [state] = await readOpenStates(api, [numbersOf(items)]);
      if (!state) throw new Error('GitHub gave no state for the issue');
      return state;
    },
    poll: (subscriptions, intervals) => pollerOf(api).poll(api, subscriptions, intervals),
  };
}

/** GitHub numbers issues and pull requests together, so within this adapter equal numbers mean "no issue". */
function numbersOf({ issue, pr }: Items): { issue: number; pr?: number } {
  return { issue: issue === undefined && pr !== undefined ? pr : issueNumberOf(issue), pr };
}
