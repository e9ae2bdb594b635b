import { z } from 'zod';
import type { Assignment } from '../minion/state.ts';
import type { Label } from './labels.ts';

/**
 * The content of a claim on GitHub: the message of the commit that `refs/gru/claims/issue-N` points at. Old claims stay
 * on GitHub, so only ever add optional fields.
 */
export const claimNote = z.object({
  gru: z.literal(1),
  id: z.string().regex(/^M[0-9a-z]{3,10}$/),
  startedAt: z.number(),
  workflowId: z.string(),
  // Validated strictly, since it becomes a path on the disk of the Lab that takes over the claim.
  branch: z.string().regex(/^minion\/issue-\d+-M[0-9a-z]+$/),
  /** The branch's real name, if it differs from `branch`. */
  head: z.string().optional(),
  /** The ID of the Temporal namespace that the Minion runs in. A recreated namespace has a new ID. */
  realm: z.string(),
  lab: z.string(),
  /** The time until which the owner counts as alive without another heartbeat. */
  until: z.number(),
  /** The fingerprint of the issue's text as it was approved. */
  approved: z.string(),
  /** No work may start before a plan is approved. */
  plans: z.boolean().optional(),
  /** Set for an adopted pull request. `gate`: only the merge gate applies. `loop`: an agent works on it too. */
  adoption: z.enum(['gate', 'loop']).optional(),
});

export type ClaimNote = z.infer<typeof claimNote>;

/** What this Lab knows about the owner of a claim. */
export interface OwnerFacts {
  /** The ID of our own Temporal namespace. */
  namespaceId: string;
  /** The owner's Lab is one of ours, or its worktree is on this disk. */
  isOurs: boolean;
  /** The owner's workflow runs in our Temporal, and is not the workflow that is asking. */
  isRunning: boolean;
  /** When the last heartbeat of the owner's namespace expires. */
  aliveUntil: number;
  /** Whether this Lab takes over other namespaces' claims at all. */
  reclaims: boolean;
  now: number;
}

/**
 * - `held`: a Minion is working under the claim.
 * - `dropped`: ours, and its workflow was ended from outside. It is taken over only if a person asks.
 * - `forgotten`: ours, from a Temporal database that is gone.
 * - `silent`: another namespace's, whose heartbeat has expired.
 */
export function claimState(note: ClaimNote, facts: OwnerFacts): 'held' | 'dropped' | 'forgotten' | 'silent' {
  if (note.realm === facts.namespaceId) return facts.isRunning ? 'held' : 'dropped';
  if (facts.isOurs) return 'forgotten';
  return facts.reclaims && facts.now > Math.max(note.until, facts.aliveUntil) ? 'silent' : 'held';
}

export function branchOf(note: ClaimNote): string {
  return note.head ?? note.branch;
}

export function isClaimOf(note: ClaimNote, { id, startedAt }: Assignment): boolean {
  return note.id === id && note.startedAt === startedAt;
}

/** Whether an earlier attempt of this Minion made the claim. If it announced that, it must also announce a release. */
export function isRetry(minion: Assignment, note: ClaimNote | undefined): boolean {
  return note !== undefined && minion.cause !== 'stray' && isClaimOf(note, minion);
}

/** Whether the Minion continues under this claim, so that the approval recorded in the claim applies to it. */
export function continuesClaim(minion: Assignment, note: ClaimNote): boolean {
  return minion.cause === 'stray' || isClaimOf(note, minion);
}

export interface ClaimFacts {
  issue: { open: boolean; labels: Label[] } | undefined;
  cause: Assignment['cause'];
  /** The label that queues an issue. */
  label: string;
  /** There is a claim to continue under: the Minion's own from an earlier attempt, or an abandoned one. */
  claimed: boolean;
  hasPull: boolean;
}

/** Why a Minion that has been admitted must not start after all. Undefined if it may. */
export function whyNotClaim({ issue, cause, label, claimed, hasPull }: ClaimFacts): string | undefined {
  // Continue with an existing pull request, whatever has happened to its issue.
  if (hasPull) return undefined;
  if (!issue?.open) return 'The issue was closed before work on it began';
  if (cause === 'stray' && !claimed) return 'Its claim was released before it could be taken up';
  const queued = issue.labels.includes('todo') || issue.labels.includes('plan');
  const begun = claimed && issue.labels.includes('inProgress');
  return cause === 'label' && !queued && !begun
    ? `The issue lost the label ${label} before work on it began`
    : undefined;
}

const NEVER = 8.64e15;

/**
 * When a claim or heartbeat expires. A Lab that never takes over from others (threshold 0) never lets its own expire.
 */
export function claimExpiry(threshold: number, now: number): number {
  return threshold === 0 ? NEVER : Math.ceil(now + threshold);
}
