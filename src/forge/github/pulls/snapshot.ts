import { z } from 'zod';
import { type Label, labelsOf } from '../../../domain/issue/labels.ts';
import type { Comment } from '../../../domain/pull/conversation.ts';
import type { MergeMethod, Pull } from '../../../domain/pull/snapshot.ts';
import { fingerprint } from '../../common/issue-text.ts';
import type { ForgeSnapshot, Overview } from '../../records.ts';
import {
  checkRollup,
  hasCheckedPulls,
  ROLLUP,
  readBaseChecks,
  readCheckRuns,
  readChecks,
  readUsualChecks,
} from '../ci/checks.ts';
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
import { LABELLINGS, labellings, writersLabelling } from '../issues/labels.ts';
import {
  ISSUE_FINGERPRINT,
  isPullOnly,
  issueFingerprint,
  openStateOf,
  PULL_FINGERPRINT,
  pullFingerprint,
} from '../polling/fingerprints.ts';
import { MERGE_SETTINGS, mergeSettings, mergeSettingsOf } from '../repo/repository.ts';
import { CLASSIC_RULE, classicRule, readRules } from '../repo/rules.ts';

export interface Subject {
  issue: number;
  pr?: number | undefined;
  /** The fingerprint of the issue's text as it was approved. */
  approved?: string | undefined;
}

/** The facts that all pull requests into one base branch share. */
type BaseFacts = Pick<Pull, 'baseChecks' | 'workflows' | 'rules'>;

const LABELS = `labels(first: 100) { nodes { name } } ${LABELLINGS}`;
const QUERY = `query($owner: String!, $name: String!, $issue: Int!, $pr: Int!, $hasIssue: Boolean!, $hasPull: Boolean!) {
  repository(owner: $owner, name: $name) {
    ${MERGE_SETTINGS}
    issue(number: $issue) @include(if: $hasIssue) { ${ISSUE_FINGERPRINT} ${ISSUE_COMMENTS} ${LABELS} body }
    pullRequest(number: $pr) @include(if: $hasPull) {
      ${PULL_FINGERPRINT} ${PULL_COMMENTS} ${LABELS} ${ROLLUP} number isMergeQueueEnabled
      reviewRequests(first: 100) { nodes { requestedReviewer { __typename ... on User { login } } } }
      baseRef { target { oid ... on Commit { ${ROLLUP} } } ${CLASSIC_RULE} }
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
const issueNode = z.object({ ...issueFingerprint.shape, ...issueComments.shape, labels, labellings, body: z.string() });
const pullNode = z.object({
  ...pullFingerprint.shape,
  ...pullComments.shape,
  labels,
  labellings,
  statusCheckRollup: checkRollup,
  number: z.number(),
  isMergeQueueEnabled: z.boolean(),
  reviewRequests: z.object({ nodes: z.array(reviewRequest.nullable()) }).nullable(),
  baseRef: z
    .object({ target: commit.extend({ statusCheckRollup: checkRollup }), refUpdateRule: classicRule.nullable() })
    .nullable(),
  timelineItems: z.object({
    nodes: z.array(z.object({ id: z.string(), reason: z.string().nullable(), beforeCommit: commit.nullable() })),
  }),
});
// A deleted or transferred issue is null, and counts as closed.
const response = z.object({
  repository: mergeSettings.extend({ issue: issueNode.nullish(), pullRequest: pullNode.optional() }),
});

const STATES = { OPEN: 'open', CLOSED: 'closed', MERGED: 'merged' } as const;
const MERGEABLE: Record<string, Pull['mergeable']> = { MERGEABLE: 'yes', CONFLICTING: 'conflict' };
const MERGE_STATES: Record<string, Pull['mergeState']> = {
  CLEAN: 'ok',
  HAS_HOOKS: 'ok',
  UNSTABLE: 'ok',
  BEHIND: 'behind',
  BLOCKED: 'blocked',
};

/** No rule matters once a pull request is merged or closed. */
const NO_RULES: Pull['rules'] = { requiredChecks: [], approvals: 0, resolvedThreads: false, queue: false, methods: [] };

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
): Promise<ForgeSnapshot> {
  const { issue = null, pullRequest, ...settings } = await readNodes(api, subject);
  const { methods, squashBodyFrom } = mergeSettingsOf(settings);
  const { approved } = subject;
  const [{ comments, reactions }, issueLabels, pull, change] = await Promise.all([
    // Skip the comments of a closed or merged pull request, so that the limit on comments cannot hide that it has
    // ended.
    pullRequest && pullRequest.state !== 'OPEN'
      ? { comments: [], reactions: [] }
      : completeComments(api, issue, pullRequest, bots),
    issue ? trustedLabels(api, subject.issue, issue) : ([] as Label[]),
    pullRequest && readPullFacts(api, pullRequest, methods, fresh),
    issue && approved && fingerprint(issue) !== approved ? readEdit(api, subject.issue, approved) : undefined,
  ]);
  const open = new Set(comments.flatMap(({ thread }) => (thread && !thread.resolved ? thread.id : [])));
  const goAhead = issueLabels.includes('approved')
    ? await writersLabelling(api, subject.issue, 'approved', issue?.labellings)
    : undefined;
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
    squashBodyFrom,
    comments,
    pull: pull && { ...pull, unresolvedThreads: open.size },
    pulse: { ...openStateOf(issue, pullRequest).pulse, ...(reactions.length > 0 && { reactions }) },
  };
}

export async function readComments(api: RepoApi, subject: Subject, bots: string[]): Promise<Comment[]> {
  const { issue = null, pullRequest } = await readNodes(api, subject);
  return (await completeComments(api, issue, pullRequest, bots)).comments;
}

export async function readOverview(api: RepoApi, subject: Subject, bots: string[]): Promise<Overview> {
  const { issue = null, pullRequest } = await readNodes(api, subject);
  const { open, head } = openStateOf(issue, pullRequest, !isPullOnly(subject));
  const comments = open ? (await completeComments(api, issue, pullRequest, bots)).comments : [];
  return { open, head, comments, text: issue ? { title: issue.title, body: issue.body } : undefined };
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
  methods: MergeMethod[],
  fresh: boolean,
): Promise<Omit<Pull, 'unresolvedThreads'>> {
  const open = node.state === 'OPEN';
  const baseHead = node.baseRef?.target.oid;
  const [removal] = node.timelineItems.nodes;
  const queued = removal?.beforeCommit?.oid;
  const [checks, queueChecks, baseFacts, usualChecks, trusted] = await Promise.all([
    open ? readChecks(api, node.headRefOid, node.statusCheckRollup) : [],
    open && queued ? readChecks(api, queued) : [],
    (fresh ? readBaseFacts : readCachedBaseFacts)(api, node, methods),
    open ? readUsualChecks(api) : [],
    trustedLabels(api, node.number, node),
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

async function readBaseFacts(api: RepoApi, node: z.infer<typeof pullNode>, methods: MergeMethod[]): Promise<BaseFacts> {
  const open = node.state === 'OPEN';
  const [baseChecks, workflows, rules] = await Promise.all([
    open && node.baseRef ? readBaseChecks(api, node.baseRef.target.oid, node.baseRef.target.statusCheckRollup) : [],
    open ? readWorkflows(api) : [],
    open
      ? readRules(api, node.baseRefName, node.baseRef?.refUpdateRule ?? undefined, node.isMergeQueueEnabled, methods)
      : NO_RULES,
  ]);
  return { baseChecks, workflows, rules };
}

/**
 * Uses the cache only while GitHub reports the pull request as clean, so that a Minion never waits or blocks because of
 * stale data.
 */
function readCachedBaseFacts(api: RepoApi, node: z.infer<typeof pullNode>, methods: MergeMethod[]): Promise<BaseFacts> {
  const { state, mergeStateStatus, statusCheckRollup, baseRefName, baseRef, isMergeQueueEnabled } = node;
  if (state !== 'OPEN' || mergeStateStatus !== 'CLEAN' || statusCheckRollup?.state !== 'SUCCESS')
    return readBaseFacts(api, node, methods);
  const key = `base facts ${JSON.stringify([baseRefName, baseRef, isMergeQueueEnabled, methods])}`;
  return api.remember(key, BASE_FACTS_TTL, () => readBaseFacts(api, node, methods));
}

/** UNSTABLE means that some check has not passed. If the token cannot read all checks, treat that as blocked. */
async function mergeStateOf(api: RepoApi, node: z.infer<typeof pullNode>): Promise<Pull['mergeState']> {
  if (node.mergeStateStatus === 'UNSTABLE' && !(await readCheckRuns(api, node.headRefOid))) return 'blocked';
  return MERGE_STATES[node.mergeStateStatus] ?? 'unknown';
}

function otherLabels(api: RepoApi, { nodes }: z.infer<typeof labels>): string[] {
  return nodes.map(({ name }) => name).filter((name) => labelsOf([name], api.labels).length === 0);
}

async function trustedLabels(
  api: RepoApi,
  number: number,
  node: Pick<z.infer<typeof pullNode>, 'labels' | 'labellings'>,
): Promise<Label[]> {
  const trusted: Label[] = [];
  for (const label of labelsOf(
    node.labels.nodes.map(({ name }) => name),
    api.labels,
  )) {
    if ((label !== 'autoMerge' && label !== 'adopt') || (await writersLabelling(api, number, label, node.labellings)))
      trusted.push(label);
  }
  return trusted;
}
