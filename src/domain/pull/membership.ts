import type { Report } from '../landing/messages.ts';
import { rankOf } from '../queue/candidates.ts';
import { type Memory, withHead } from './memory.ts';
import { isGateOnly } from './rules/gate-only.ts';
import { mayBatch, turnOf } from './rules/landing.ts';
import type { Decision, Situation } from './steps.ts';

/** Records whether a decision keeps the Minion in the landing queue, and returns the report for the queue if so. */
export function membership(
  { landing }: Decision,
  memory: Memory,
  situation: Situation | undefined,
): { memory: Memory; report?: Omit<Report, 'workflowId'> } {
  if (!situation) return { memory: { ...memory, landing: undefined } };
  const { snapshot, pull, head, policy, now } = situation;
  const order = turnOf(memory, policy)?.order;
  if (!landing) {
    const mustUpdate = order?.do === 'update' && isGateOnly(pull, policy);
    return { memory: { ...(mustUpdate ? withHead(memory, { mustUpdate }) : memory), landing: undefined } };
  }
  const stay = memory.landing ?? { ticket: now, base: pull.base, updates: 0 };
  const report = {
    ticket: stay.ticket,
    pr: pull.number,
    head: head.sha,
    change: head.carried?.heads[0] ?? head.sha,
    rank: rankOf([...(snapshot.issue.otherLabels ?? []), ...(pull.otherLabels ?? [])]),
    maxBatch: mayBatch(situation) ? (policy.maxBatch ?? 1) : 0,
    mayUpdate: !isGateOnly(pull, policy),
    isBehind: pull.mergeState === 'behind',
    answer: order && landing !== 'acting' ? { order: order.id, is: landing } : undefined,
  };
  return { memory: { ...memory, landing: stay }, report };
}
