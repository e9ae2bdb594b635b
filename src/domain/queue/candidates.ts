import type { Repo } from '../core/repo.ts';
import { type LabelNames, labelsOf, STAGE_LABELS } from '../issue/labels.ts';
import { listOf } from '../text/format.ts';

/** Which issues a Lab wants the watcher to find. */
export interface PickupOrder {
  label: string;
  /** Also take over abandoned claims. */
  recover: boolean;
}

/** An issue that a Minion could be started for. */
export interface Candidate {
  issue: number;
  title: string;
  /** Lower goes first. */
  rank: number;
  /** Epoch milliseconds. */
  createdAt: number;
  /** Changes whenever the issue does, so that a changed issue is tried again. */
  version: string;
  /** The candidate is a pull request to adopt. */
  isPull?: boolean;
  /** Why the candidate cannot start yet. */
  held?: string;
  /** Present if the issue has an abandoned claim. `own` is the Minion that made the claim, if it was one of ours. */
  stray?: { branch: string; own?: { id: string; startedAt: number; lab: string } };
}

/** One repository's candidates for the queue. Stored as `offer`. */
export interface RepoCandidates {
  repo: Repo;
  repoId: number;
  base: string;
  candidates: Candidate[];
}

/** Interrupted work starts before all new work. */
export const ABANDONED_CLAIM_RANK = -1;

/** Work on an open pull request starts after interrupted work and before new issues. */
export const PULL_RANK = -0.5;

const PRIORITIES = ['critical', 'high', 'medium', undefined, 'low'];

export function rankOf(labels: string[]): number {
  const named = labels.flatMap(
    (label) => /^priority: ?(critical|high|medium|low)$/i.exec(label)?.[1]?.toLowerCase() ?? [],
  );
  return PRIORITIES.findIndex((priority) =>
    named.length === 0 ? priority === undefined : named.includes(priority ?? ''),
  );
}

/** The facts that can keep a labelled issue from starting. */
export interface Standing {
  labels: string[];
  /** The names of its open blockers. */
  blockers: string[];
  cycle: string[] | undefined;
}

/** Why a labelled issue has to wait even if a slot is free. */
export function whyHeld({ labels, blockers, cycle }: Standing, names: LabelNames): string | undefined {
  const stage = labelsOf(labels, names).find((label) => label !== 'todo' && STAGE_LABELS.includes(label));
  if (stage) return `Also labelled ${names[stage]}; take that off to start it again`;
  if (cycle) return `In a dependency cycle, which a person has to break: ${cycle.join(' → ')}`;
  return blockers.length > 0 ? `Waiting for ${listOf(blockers)} to close` : undefined;
}

/** The label that queued the issue. Adding that label approved the issue's text. */
export function queueingLabel(names: LabelNames, present: string[]): string {
  const labels = labelsOf(present, names);
  return labels.includes('plan') && !labels.includes('todo') ? names.plan : names.todo;
}
