import { AGENT_ASKS } from '../../domain/agent/runs.ts';
import { awaitsApproval, hasEnded, holdsClaim, subjectName } from '../../domain/minion/summary.ts';
import type { Card } from '../../domain/views/api-schemas.ts';

export interface MinionGroups {
  /** Blocked Minions first, and within each kind the one that has waited longest. */
  needingPerson: Card[];
  groups: { name: string; minions: Card[] }[];
  /** Latest first. */
  ended: Card[];
}

const PHASES: Record<string, string[]> = {
  Starting: ['queued', 'claim'],
  Planning: ['plan', 'plan-approval'],
  Implementing: ['implement', 'self-review', 'open-pr'],
  'In CI': ['ci', 'fix-ci', 'update-branch'],
  'In review': ['feedback', 'review'],
  Merging: ['judge', 'merge', 'tidy'],
};
const ORDER = [...Object.keys(PHASES), 'Tasks', 'Paused', 'Other'];

export function needsPerson(minion: Card): boolean {
  return minion.state === 'blocked' || minion.state === 'orphaned' || awaitsApproval(minion);
}

/** The Minion's reason, without the start of its question if the whole question is shown below. */
export function headlineOf({ reason, question }: Card): string {
  return question && reason.startsWith(AGENT_ASKS) ? AGENT_ASKS : reason;
}

export function groupMinions(minions: Card[], search = ''): MinionGroups {
  const words = search.toLowerCase().split(/\s+/).filter(Boolean);
  const matches = (minion: Card): boolean => {
    const text = [minion.id, subjectName(minion), minion.title, minion.state, minion.agent, minion.lab]
      .join(' ')
      .toLowerCase();
    return words.every((word) => text.includes(word));
  };
  const shown = (words.length > 0 ? minions.filter(matches) : minions).toSorted((a, b) =>
    compare(a.startedAt, b.startedAt),
  );
  const open = shown.filter(({ state }) => !hasEnded(state));
  const busy = open.filter((minion) => !needsPerson(minion));
  return {
    needingPerson: open
      .filter(needsPerson)
      .sort(
        (a, b) => Number(b.state === 'blocked') - Number(a.state === 'blocked') || compare(a.changedAt, b.changedAt),
      ),
    groups: ORDER.map((name) => ({ name, minions: busy.filter((minion) => groupOf(minion) === name) })).filter(
      (group) => group.minions.length > 0,
    ),
    ended: shown.filter(({ state }) => hasEnded(state)).sort((a, b) => compare(b.changedAt, a.changedAt)),
  };
}

function groupOf({ state, task, phase }: Card): string {
  if (state === 'paused') return 'Paused';
  if (!holdsClaim({ task })) return 'Tasks';
  return Object.keys(PHASES).find((name) => PHASES[name]?.includes(phase)) ?? 'Other';
}

function compare(a: string, b: string): number {
  return a < b ? -1 : Number(a > b);
}
