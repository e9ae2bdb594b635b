import { z } from 'zod';
import type { TextVersion } from '../../../domain/issue/approval.ts';
import { type Label, labelsOf } from '../../../domain/issue/labels.ts';
import type { Comment } from '../../../domain/pull/conversation.ts';
import type { Pull, Snapshot } from '../../../domain/pull/snapshot.ts';
import type { Fingerprint } from '../../../domain/queue/watch.ts';
import { fingerprint } from '../../common/issue-text.ts';
import { hasCheckedPulls, readBaseChecks, readCheckRuns, readChecks, readUsualChecks } from '../ci/checks.ts';
import { readWorkflows } from '../ci/workflows.ts';
import type { RepoApi } from '../index.ts';
import {
  completeComments,
  ISSUE_COMMENTS,
  issueComments,
  PULL_COMMENTS,
  pullComments,
} from '../issues/comment-queries.ts';
import { readEdit } from '../issues/edit-history.ts';
import { writersLabelling } from '../issues/labels.ts';
import {
  ISSUE_FINGERPRINT,
  isPullOnly,
  issueFingerprint,
  openStateOf,
  PULL_FINGERPRINT,
  pullFingerprint,
} from '../polling/fingerprints.ts';
import { CLASSIC_RULE, classicRule, readRules } from '../repo/rules.ts';

export interface Subject {
  issue: number;
  pr?: number | undefined;
  /** The fingerprint of the issue's text as it was approved. */
  approved?: string | undefined;
}

/** The facts that all pull requests into one base branch share. */
type BaseFacts = Pick<Pull, 'baseChecks' | 'workflows' | 'rules'>;

const LABELS = 'labels(first: 100) { nodes { name } }';
const QUERY = `query($owner: String!, $name: String!, $issue: Int!, $pr: Int!, $hasIssue: Boolean!, $hasPull: Boolean!) {
  repository(owner: $owner, name: $name) {
    issue(number: $issue) @include(if: $hasIssue) { ${ISSUE_FINGERPRINT} ${ISSUE_COMMENTS} ${LABELS} body }
    pullRequest(number: $pr) @include(if: $hasPull) {
      ${PULL_FINGERPRINT} ${PULL_COMMENTS} ${LABELS} number isMergeQueueEnabled
      reviewRequests(first: 100) { nodes { requestedReviewer { __typename ... on User { login } } } }
      baseRef { target { oid } ${CLASSIC_RULE} }
      timelineItems(last: 1, itemTypes: [REMOVED_FROM_MERGE_QUEUE_EVENT]) {
        nodes { ... on RemovedFromMergeQueueEvent { id reason beforeCommit { oid } } }
      }
    }
  }
}`;

const commit = z.object({ oid: z.string() });
const labels = z.object({ nodes: z.array(z.object({ name: z.string() })) });
// A team has no login, and is null for a token that may not read teams.
const reviewRequest = z.object({ requestedReviewer: z.object({ login: z.string().optional() }).nullable() });
const issueNode = z.object({ ...issueFingerprint.shape, ...issueComments.shape, labels, body: z.string() });
const pullNode = z.object({
  ...pullFingerprint.shape,
  ...pullComments.shape,
  labels,
  number: z.number(),
  isMergeQueueEnabled: z.boolean(),
  reviewRequests: z.object({ nodes: z.array(reviewRequest.nullable()) }).nullable(),
  baseRef: z.object({ target: commit, refUpdateRule: classicRule.nullable() }).nullable(),
  timelineItems: z.object({
    nodes: z.array(z.object({ id: z.string(), reason: z.string().nullable(), beforeCommit: commit.nullable() })),
  }),
});
// A deleted or transferred issue is null, and counts as closed.
const response = z.object({ repository: z.object({ issue: issueNode.nullish(), pullRequest: pullNode.optional() }) });

const STATES = { OPEN: 'open', CLOSED: 'closed', MERGED: 'merged' } as const;
const MERGEABLE: Record<string, Pull['mergeable']> = { MERGEABLE: 'yes', CONFLICTING: 'conflict' };
const MERGE_STATES: Record<string, Pull['mergeState']> = {
  CLEAN: 'ok',
  HAS_HOOKS: 'ok',
  UNSTABLE: 'ok',
  BEHIND: 'behind',
  BLOCKED: 'blocked',
};

const BASE_FACTS_TTL = 2000;

/**
 * The fingerprint is read first, so any change during the remaining reads is detected later as a different fingerprint.
 * Unless `fresh` is set, the facts about the base branch may come from a short-lived cache. `rewritten` is the issue's
 * text if a writer has changed it.
 */
export async function readSnapshot(
  api: RepoApi,
  subject: Subject,
  bots: string[],
  { fresh } = { fresh: true },
): Promise<Snapshot & { pulse: Fingerprint; rewritten: TextVersion | undefined }> {
  const { issue = null, pullRequest } = await readNodes(api, subject);
  const { approved } = subject;
  const [{ comments, reactions }, issueLabels, pull, change] = await Promise.all([
    // Skip the comments of a closed or merged pull request, so that the limit on comments cannot hide that it has
    // ended.
    pullRequest && pullRequest.state !== 'OPEN'
      ? { comments: [], reactions: [] }
      : completeComments(api, issue, pullRequest, bots),
    issue ? trustedLabels(api, subject.issue, issue.labels) : ([] as Label[]),
    pullRequest && readPullFacts(api, pullRequest, fresh),
    issue && approved && fingerprint(issue) !== approved ? readEdit(api, subject.issue, approved) : undefined,
  ]);
  const open = new Set(comments.flatMap(({ thread }) => (thread && !thread.resolved ? thread.id : [])));
  const goAhead = issueLabels.includes('approved') ? await writersLabelling(api, subject.issue, 'approved') : undefined;
  const edit = change?.stranger ? { text: change.text, by: change.stranger } : undefined;
  return {
    issue: {
      open: issue?.state === 'OPEN' || isPullOnly(subject),
      autoMerge: issueLabels.includes('autoMerge'),
      otherLabels: issue ? otherLabels(api, issue.labels) : [],
      edit,
      goAhead,
    },
    rewritten: edit ? undefined : change?.text,
    comments,
    pull: pull && { ...pull, unresolvedThreads: open.size },
    pulse: { ...openStateOf(issue, pullRequest).pulse, ...(reactions.length > 0 && { reactions }) },
  };
}

export async function readComments(api: RepoApi, subject: Subject, bots: string[]): Promise<Comment[]> {
  const { issue = null, pullRequest } = await readNodes(api, subject);
  return (await completeComments(api, issue, pullRequest, bots)).comments;
}

async function readNodes(api: RepoApi, { issue, pr }: Subject): Promise<z.infer<typeof response>['repository']> {
  const variables = {
    owner: api.repo.owner,
    name: api.repo.name,
    issue,
    pr: pr ?? 0,
    hasIssue: issue !== pr,
    hasPull: pr !== undefined,
  };
  return (await api.graphql(QUERY, variables, response)).repository;
}

async function readPullFacts(
  api: RepoApi,
  node: z.infer<typeof pullNode>,
  fresh: boolean,
): Promise<Omit<Pull, 'unresolvedThreads'>> {
  const open = node.state === 'OPEN';
  const baseHead = node.baseRef?.target.oid;
  const [removal] = node.timelineItems.nodes;
  const queued = removal?.beforeCommit?.oid;
  const [checks, queueChecks, baseFacts, usualChecks, trusted] = await Promise.all([
    open ? readChecks(api, node.headRefOid) : [],
    open && queued ? readChecks(api, queued) : [],
    fresh ? readBaseFacts(api, node) : readCachedBaseFacts(api, node),
    open ? readUsualChecks(api) : [],
    trustedLabels(api, node.number, node.labels),
  ]);
  return {
    number: node.number,
    state: STATES[node.state],
    draft: node.isDraft,
    head: node.headRefOid,
    base: node.baseRefName,
    baseHead: baseHead ?? '',
    labels: trusted,
    otherLabels: otherLabels(api, node.labels),
    reviewRequests: node.reviewRequests?.nodes.flatMap((request) => request?.requestedReviewer?.login ?? []) ?? [],
    mergeable: MERGEABLE[node.mergeable] ?? 'unknown',
    mergeState: await mergeStateOf(api, node),
    reviewRequired: node.reviewDecision === 'REVIEW_REQUIRED',
    reviewsApproved: node.reviewDecision === 'APPROVED',
    ...baseFacts,
    checks,
    usualChecks,
    checksPulls: open && checks.length === 0 && (await hasCheckedPulls(api)),
    inQueue: node.isInMergeQueue,
    ejection: removal && {
      id: removal.id,
      reason: removal.reason ?? 'no reason given',
      commit: queued,
      checks: queueChecks,
    },
  };
}

async function readBaseFacts(api: RepoApi, node: z.infer<typeof pullNode>): Promise<BaseFacts> {
  const open = node.state === 'OPEN';
  const [baseChecks, workflows, rules] = await Promise.all([
    open && node.baseRef ? readBaseChecks(api, node.baseRef.target.oid) : [],
    open ? readWorkflows(api) : [],
    readRules(api, node.baseRefName, node.baseRef?.refUpdateRule ?? undefined, node.isMergeQueueEnabled),
  ]);
  return { baseChecks, workflows, rules };
}

/**
 * Uses the cache only while GitHub reports the pull request as clean, so that a Minion never waits or blocks because of
 * stale data.
 */
function readCachedBaseFacts(api: RepoApi, node: z.infer<typeof pullNode>): Promise<BaseFacts> {
  const { state, mergeStateStatus, statusCheckRollup, baseRefName, baseRef, isMergeQueueEnabled } = node;
  if (state !== 'OPEN' || mergeStateStatus !== 'CLEAN' || statusCheckRollup?.state !== 'SUCCESS')
    return readBaseFacts(api, node);
  const key = `base facts ${JSON.stringify([baseRefName, baseRef, isMergeQueueEnabled])}`;
  return api.remember(key, BASE_FACTS_TTL, () => readBaseFacts(api, node));
}

/** UNSTABLE means that some check has not passed. If the token cannot read all checks, treat that as blocked. */
async function mergeStateOf(api: RepoApi, node: z.infer<typeof pullNode>): Promise<Pull['mergeState']> {
  if (node.mergeStateStatus === 'UNSTABLE' && !(await readCheckRuns(api, node.headRefOid))) return 'blocked';
  return MERGE_STATES[node.mergeStateStatus] ?? 'unknown';
}

function otherLabels(api: RepoApi, { nodes }: z.infer<typeof labels>): string[] {
  return nodes.map(({ name }) => name).filter((name) => labelsOf([name], api.labels).length === 0);
}

async function trustedLabels(api: RepoApi, number: number, { nodes }: z.infer<typeof labels>): Promise<Label[]> {
  const trusted: Label[] = [];
  for (const label of labelsOf(
    nodes.map(({ name }) => name),
    api.labels,
  )) {
    if ((label !== 'autoMerge' && label !== 'adopt') || (await writersLabelling(api, number, label)))
      trusted.push(label);
  }
  return trusted;
}
