import { z } from 'zod';
import type { Assignment } from '../minion/state.ts';
import type { Label } from './labels.ts';

/**
 * What a claim on GitHub says. It is the message of the commit that `refs/gru/claims/issue-N` points at, and
 * outlives releases: only ever add optional fields.
 */
export const claimNote = z.object({
  gru: z.literal(1),
  id: z.string().regex(/^M[0-9a-z]{3,10}$/),
  startedAt: z.number(),
  workflowId: z.string(),
  // It becomes a path on the disk of whoever takes the claim up.
  branch: z.string().regex(/^minion\/issue-\d+-M[0-9a-z]+$/),
  /** The branch's real name, where that is another. */
  head: z.string().optional(),
  /** The Temporal namespace that the Minion lives in. One that is made anew has another ID. */
  realm: z.string(),
  lab: z.string(),
  /** Until when its owner counts as alive with no further sign. */
  until: z.number(),
  /** The fingerprint of the issue's text as it was approved. */
  approved: z.string(),
  /** No work may start before a plan is approved. */
  plans: z.boolean().optional(),
  /** It is on a pull request, which it only holds to the gate or else sees through. */
  adoption: z.enum(['gate', 'loop']).optional(),
});

export type ClaimNote = z.infer<typeof claimNote>;

/** What is known here about the owner of a claim. */
export interface OwnerFacts {
  realm: string;
  /** Its Lab is one of ours, or its worktree is on this disk. */
  isOurs: boolean;
  /** Its workflow runs in our Temporal, and is not the one that asks. */
  isRunning: boolean;
  /** Its realm's last sign of life holds until then. */
  aliveUntil: number;
  /** Whether we take over from others at all. */
  reclaims: boolean;
  now: number;
}

/**
 * - `held`: a Minion is at work under it.
 * - `dropped`: ours, and its workflow was ended from outside. It is taken over only if a person asks.
 * - `forgotten`: ours, from a Temporal database that is gone.
 * - `silent`: someone else's, who has given no sign of life in time.
 */
export function claimState(note: ClaimNote, facts: OwnerFacts): 'held' | 'dropped' | 'forgotten' | 'silent' {
  if (note.realm === facts.realm) return facts.isRunning ? 'held' : 'dropped';
  if (facts.isOurs) return 'forgotten';
  return facts.reclaims && facts.now > Math.max(note.until, facts.aliveUntil) ? 'silent' : 'held';
}

export function branchOf(note: ClaimNote): string {
  return note.head ?? note.branch;
}

export function isClaimOf(note: ClaimNote, { id, startedAt }: Assignment): boolean {
  return note.id === id && note.startedAt === startedAt;
}

/** The claim is from an earlier try of this Minion, which may have said so on the issue and then has to take its leave. */
export function isRetry(minion: Assignment, note: ClaimNote | undefined): boolean {
  return note !== undefined && minion.cause !== 'stray' && isClaimOf(note, minion);
}

/** What the claim says was approved holds for this Minion too. */
export function goesOnUnder(minion: Assignment, note: ClaimNote): boolean {
  return minion.cause === 'stray' || isClaimOf(note, minion);
}

export interface ClaimFacts {
  issue: { open: boolean; labels: Label[] } | undefined;
  cause: Assignment['cause'];
  /** The label that queues an issue. */
  label: string;
  /** There is a claim to go on under: its own from an earlier try, or one that nobody holds. */
  claimed: boolean;
  hasPull: boolean;
}

/** Why a Minion that has its slot must not begin after all. */
export function whyNotClaim({ issue, cause, label, claimed, hasPull }: ClaimFacts): string | undefined {
  // A pull request is seen through to its end, whatever became of its issue.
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

/** A Lab that never takes over from others does not let them take over from it either. */
export function aliveFor(threshold: number, now: number): number {
  return threshold === 0 ? NEVER : Math.ceil(now + threshold);
}
