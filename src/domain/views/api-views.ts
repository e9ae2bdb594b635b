import { recordOf, type Summary } from '../minion/summary.ts';
import type { Allowances, QueueView } from '../queue/schedule.ts';
import type { Card, LabView } from './api-schemas.ts';

const AGENT_PHASES = [
  'plan',
  'implement',
  'self-review',
  'fix-ci',
  'feedback',
  'update-branch',
  'judge',
  'review',
  'prompt',
  'chore',
];

export function cardOf(minion: Summary, links: Card['links']): Card {
  const { seq, title, usage, ask, plan, startedAt, changedAt, openedAt } = minion;
  return {
    ...recordOf(minion),
    seq,
    title,
    usage,
    needs: ask?.needs ?? null,
    question: ask?.quote || null,
    plan: plan
      ? {
          version: plan.version,
          gist: plan.gist ?? null,
          url: links.issue && `${links.issue}#issuecomment-${plan.comment}`,
        }
      : null,
    changedAt: changedAt ? new Date(changedAt).toISOString() : startedAt,
    openedAt: openedAt ? new Date(openedAt).toISOString() : null,
    links,
  };
}

/** Uses the quotas in `self` for this Lab, since they are newer than the scheduler's copy. */
export function labViewOf(
  self: { name: string; version: string } & Allowances,
  { labs, ...queue }: QueueView,
  minions: Pick<Summary, 'lab' | 'state' | 'phase'>[],
): LabView {
  const atWork = minions.filter(({ state, phase }) => state === 'running' && AGENT_PHASES.includes(phase));
  return {
    name: self.name,
    version: self.version,
    ...queue,
    labs: labs.map(({ name, slots, pickup, quotas = [], paused = [] }) => ({
      name,
      slots,
      busy: Math.min(atWork.filter(({ lab }) => lab === name).length, slots),
      pickup,
      quotas: (name === self.name && self.quotas) || quotas,
      paused,
    })),
  };
}
