import type { Repo } from '../core/repo.ts';
import { type LabelNames, labelsOf, STAGE_LABELS } from '../issue/labels.ts';
import { listOf } from '../text/format.ts';

/** What a Lab asks to have picked up. */
export interface PickupOrder {
  label: string;
  /** Also take up the claims that nobody owns any more. */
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
  /** Changes when the issue does, which makes it worth trying again. */
  version: string;
  /** It is a pull request to adopt. */
  isPull?: boolean;
  /** Why it cannot start yet. */
  held?: string;
  /** It has a claim whose Minion is gone. `own` is that Minion, if it was one of ours. */
  stray?: { branch: string; own?: { id: string; startedAt: number; lab: string } };
}

/** What one repository has for the queue. */
export interface RepoCandidates {
  repo: Repo;
  repoId: number;
  base: string;
  candidates: Candidate[];
}

/** Work that was under way goes before all that is new. */
export const ABANDONED_CLAIM_RANK = -1;

/** Work on an open pull request goes before new work, and after what was under way. */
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

export interface Standing {
  labels: string[];
  /** The names of its open blockers. */
  blockers: string[];
  cycle: string[] | undefined;
}

/** Why a labelled issue has to wait, whatever room there is. */
export function holdOn({ labels, blockers, cycle }: Standing, names: LabelNames): string | undefined {
  const stage = labelsOf(labels, names).find((label) => label !== 'todo' && STAGE_LABELS.includes(label));
  if (stage) return `Also labelled ${names[stage]}; take that off to start it again`;
  if (cycle) return `In a dependency cycle, which a person has to break: ${cycle.join(' → ')}`;
  return blockers.length > 0 ? `Waiting for ${listOf(blockers)} to close` : undefined;
}

/** The label whose putting on approved the issue's text. */
export function queueingLabel(names: LabelNames, present: string[]): string {
  const labels = labelsOf(present, names);
  return labels.includes('plan') && !labels.includes('todo') ? names.plan : names.todo;
}
