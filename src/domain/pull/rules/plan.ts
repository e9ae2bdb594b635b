import { planFingerprint } from '../../posts/plan.ts';
import { commandIn, type Feedback, isPerson } from '../conversation.ts';
import type { Memory, PlanMemory } from '../memory.ts';
import type { Policy, Snapshot } from '../snapshot.ts';
import { act, type Decision, nextPollAt, wait } from '../steps.ts';
import { settledAt } from './feedback.ts';

/** The next step for the plan. Undefined if no plan is needed, or if it is approved and unchanged. */
export function decidePlan(
  snapshot: Snapshot,
  feedback: Feedback[],
  memory: Memory,
  policy: Policy,
  now: number,
): Decision | undefined {
  const { plan } = memory;
  if (!plan) return policy.planning ? act({ do: 'plan' }, 'plan', 'Writing a plan') : undefined;
  const comment = snapshot.comments.find(({ number, body }) => number === plan.comment && body !== '');
  const fingerprint = comment && planFingerprint(comment.body);
  const isEdited = fingerprint !== plan.fingerprint;
  if (plan.approved && !(comment && isEdited)) return undefined;
  const isLagging =
    !plan.approved && isEdited && (!comment || fingerprint === plan.replaced) && now < plan.postedAt + policy.grace;
  if (isLagging) return wait('plan', 'Waiting for GitHub to show the plan', { until: nextPollAt(plan.postedAt, now) });
  if (!comment || !fingerprint) return act({ do: 'plan' }, 'plan', 'The plan is gone from the issue; writing it again');

  // If the approval and the edit are in the same second, their order is unknown, so assume that the edit came later.
  const approval = planApprovals(snapshot, plan).find(({ at }) => !isEdited || at > (comment.editedAt ?? Infinity));
  const by = approval?.by ?? (!isEdited && policy.clearedPlan === plan.version ? 'The operator' : undefined);
  if (by) return act({ do: 'follow-plan', fingerprint }, 'plan', `${by} approved the plan`);
  if (isEdited)
    return act({ do: 'ask-about-plan', fingerprint }, 'plan', 'The plan was edited; asking for a new go-ahead');

  // Only a person's comment causes a revision, so that two bots cannot keep answering each other.
  const fromPeople = feedback.filter(({ fromPerson }) => fromPerson);
  if (!policy.planning || (fromPeople.length === 0 && !policy.hasMessage))
    return wait('plan-approval', 'Waiting for a person to approve the plan');
  const until = settledAt(fromPeople, memory, policy, now);
  return now < until
    ? wait('plan', 'Waiting for the comments on the plan to end', { until })
    : act({ do: 'plan' }, 'plan', 'Revising the plan');
}

/** The approvals given since the plan was posted. Gru removes the approval label whenever it posts a plan. */
function planApprovals({ issue, comments }: Snapshot, { floor }: PlanMemory): { by: string; at: number }[] {
  const commands = comments.filter(
    (comment) =>
      comment.number > floor && !comment.editedAt && isPerson(comment) && commandIn(comment)?.verb === 'approve',
  );
  return [
    ...commands.map(({ author, createdAt }) => ({ by: author, at: createdAt })),
    ...(issue.goAhead ? [issue.goAhead] : []),
  ];
}
