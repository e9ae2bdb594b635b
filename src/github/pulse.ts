import { z } from 'zod';
import { digest } from '../domain/digest.ts';
import { isAdopted } from '../domain/minion.ts';
import type { Pulse } from '../domain/watch.ts';
import type { RepoApi } from './index.ts';

// `updatedAt` counts whole seconds, so the totals catch a second change within one.
export const ISSUE_PULSE = `state updatedAt title lastEditedAt
  talk: timelineItems(first: 1, itemTypes: [ISSUE_COMMENT, LABELED_EVENT, UNLABELED_EVENT]) { totalCount }`;
export const PULL_PULSE = `state updatedAt isDraft headRefOid baseRefName reviewDecision isInMergeQueue
  mergeable mergeStateStatus totalCommentsCount statusCheckRollup { state }
  verdicts: reviews(first: 1) { totalCount } tags: labels(first: 1) { totalCount }`;

const total = z.object({ totalCount: z.number() });

export const issuePulse = z.object({
  state: z.string(),
  updatedAt: z.string(),
  title: z.string(),
  lastEditedAt: z.string().nullable(),
  talk: total,
});

export const pullPulse = z.object({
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
  verdicts: total.nullable(),
  tags: total.nullable(),
});

export interface Vitals {
  pulse: Pulse;
  /** Whether the issue, and the pull request if there is one, are both open. */
  open: boolean;
  head: string | undefined;
}

/**
 * How many Minions one query asks about: the most that cost one point. A pulse has three connections, and GitHub
 * charges a point for a hundred, rounded to the nearest.
 */
export const PULSE_BATCH = 49;

const batch = z.object({ repository: z.record(z.string(), z.union([pullPulse, issuePulse]).nullable()) });

/** The same for a Minion's full look and for the watcher's batch, which is what makes them comparable. */
export function vitalsOf(issue: unknown, pull: unknown, hasIssue = true): Vitals {
  const ofIssue = issue ? issuePulse.parse(issue) : undefined;
  const { mergeable, mergeStateStatus, ...ofPull } = pull
    ? pullPulse.parse(pull)
    : ({} as Partial<z.infer<typeof pullPulse>>);
  const known = mergeable !== undefined && mergeable !== 'UNKNOWN' && mergeStateStatus !== 'UNKNOWN';
  return {
    pulse: { core: digest([ofIssue, ofPull]), merge: known ? digest([mergeable, mergeStateStatus]) : null },
    open: (hasIssue ? ofIssue?.state === 'OPEN' : Boolean(pull)) && (ofPull.state ?? 'OPEN') === 'OPEN',
    head: ofPull.headRefOid,
  };
}

/** One request for up to `PULSE_BATCH` Minions. */
export async function readVitals(api: RepoApi, subjects: { issue: number; pr?: number }[]): Promise<Vitals[]> {
  const fields = subjects.flatMap(({ issue, pr }, index) => [
    ...(issue === pr ? [] : [`i${index}: issue(number: ${issue}) { ...issue }`]),
    ...(pr ? [`p${index}: pullRequest(number: ${pr}) { ...pull }`] : []),
  ]);
  const query = `query($owner: String!, $name: String!) { repository(owner: $owner, name: $name) { ${fields.join(' ')} } }
    ${subjects.every(isAdopted) ? '' : `fragment issue on Issue { ${ISSUE_PULSE} }`}
    ${subjects.some(({ pr }) => pr) ? `fragment pull on PullRequest { ${PULL_PULSE} }` : ''}`;
  const { repository } = await api.graphql(query, { owner: api.repo.owner, name: api.repo.name }, batch);
  return subjects.map((subject, index) =>
    vitalsOf(repository[`i${index}`], repository[`p${index}`], !isAdopted(subject)),
  );
}
