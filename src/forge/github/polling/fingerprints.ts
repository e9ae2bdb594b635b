import { z } from 'zod';
import { digest } from '../../../domain/core/digest.ts';
import type { OpenState } from '../../records.ts';
import type { RepoApi } from '../index.ts';

// `updatedAt` has a resolution of one second, so the totals detect a second change within the same second. Hiding a
// comment changes neither, so the latest comments and reviews are compared too.
const REVISION = 'fullDatabaseId lastEditedAt isMinimized';
const TIMELINE = `totalCount nodes { __typename ... on IssueComment { ${REVISION} } }`;
const EVENTS = 'ISSUE_COMMENT, LABELED_EVENT, UNLABELED_EVENT';
export const ISSUE_FINGERPRINT = `state updatedAt title lastEditedAt
  talk: timelineItems(last: 20, itemTypes: [${EVENTS}]) { ${TIMELINE} }`;
export const PULL_FINGERPRINT = `state updatedAt isDraft headRefOid baseRefName reviewDecision isInMergeQueue
  mergeable mergeStateStatus totalCommentsCount statusCheckRollup { state }
  verdicts: reviews(last: 20) { totalCount nodes { ${REVISION} } }
  talk: timelineItems(last: 20, itemTypes: [${EVENTS}, REVIEW_REQUESTED_EVENT, REVIEW_REQUEST_REMOVED_EVENT]) {
    ${TIMELINE} }`;

const revision = z
  .object({ fullDatabaseId: z.coerce.string(), lastEditedAt: z.string().nullable(), isMinimized: z.boolean() })
  .partial();
const latest = z.object({ totalCount: z.number(), nodes: z.array(revision.nullable()) });

export const issueFingerprint = z.object({
  state: z.string(),
  updatedAt: z.string(),
  title: z.string(),
  lastEditedAt: z.string().nullable(),
  talk: latest,
});

export const pullFingerprint = z.object({
  state: z.enum(['OPEN', 'CLOSED', 'MERGED']),
  updatedAt: z.string(),
  isDraft: z.boolean(),
  headRefOid: z.string(),
  baseRefName: z.string(),
  reviewDecision: z.string().nullable(),
  isInMergeQueue: z.boolean(),
  mergeable: z.string(),
  mergeStateStatus: z.string(),
  totalCommentsCount: z.number().nullable(),
  statusCheckRollup: z.object({ state: z.string() }).nullable(),
  verdicts: latest.nullable(),
  talk: latest,
});

/**
 * The largest number of Minions that one query can cover for one point. A fingerprint has three connections, and GitHub
 * charges one point per hundred connections, rounded to the nearest.
 */
export const FINGERPRINT_BATCH = 49;

const batch = z.object({ repository: z.record(z.string(), z.union([pullFingerprint, issueFingerprint]).nullable()) });

/** Both a Minion's snapshot and the watcher's batch use this function, so that their fingerprints can be compared. */
export function openStateOf(issue: unknown, pull: unknown, hasIssue = true): OpenState {
  const ofIssue = issue ? issueFingerprint.parse(issue) : undefined;
  const { mergeable, mergeStateStatus, ...ofPull } = pull
    ? pullFingerprint.parse(pull)
    : ({} as Partial<z.infer<typeof pullFingerprint>>);
  const known = mergeable !== undefined && mergeable !== 'UNKNOWN' && mergeStateStatus !== 'UNKNOWN';
  return {
    pulse: { core: digest([ofIssue, ofPull]), merge: known ? digest([mergeable, mergeStateStatus]) : null },
    open: (hasIssue ? ofIssue?.state === 'OPEN' : Boolean(pull)) && (ofPull.state ?? 'OPEN') === 'OPEN',
    head: ofPull.headRefOid,
  };
}

/** One request for up to `FINGERPRINT_BATCH` Minions. */
export async function readOpenStates(api: RepoApi, subjects: { issue: number; pr?: number }[]): Promise<OpenState[]> {
  const fields = subjects.flatMap(({ issue, pr }, index) => [
    ...(isPullOnly({ issue, pr }) ? [] : [`i${index}: issue(number: ${issue}) { ...issue }`]),
    ...(pr ? [`p${index}: pullRequest(number: ${pr}) { ...pull }`] : []),
  ]);
  const query = `query($owner: String!, $name: String!) { repository(owner: $owner, name: $name) { ${fields.join(' ')} } }
    ${subjects.every(isPullOnly) ? '' : `fragment issue on Issue { ${ISSUE_FINGERPRINT} }`}
    ${subjects.some(({ pr }) => pr) ? `fragment pull on PullRequest { ${PULL_FINGERPRINT} }` : ''}`;
  const { repository } = await api.graphql(query, { owner: api.repo.owner, name: api.repo.name }, batch);
  return subjects.map((subject, index) =>
    openStateOf(repository[`i${index}`], repository[`p${index}`], !isPullOnly(subject)),
  );
}

/** GitHub numbers issues and pull requests together, so equal numbers mean that there is no issue. */
export function isPullOnly({ issue, pr }: { issue: number; pr?: number | undefined }): boolean {
  return issue === pr;
}
