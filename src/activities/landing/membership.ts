import { describeTurn } from '../../domain/landing/describe.ts';
import type { Assignment } from '../../domain/minion/state.ts';
import { leftQueueComment, placeComment } from '../../domain/posts/landing.ts';
import type { Post } from '../../domain/posts/marker.ts';
import type { DecisionResult } from '../../domain/pull/decide.ts';
import type { Memory } from '../../domain/pull/memory.ts';
import { turnOf } from '../../domain/pull/rules/landing.ts';
import { ignoreRefusal } from '../../forge/errors.ts';
import type { Forge } from '../../forge/types.ts';
import type { Dependencies } from '../context/dependencies.ts';
import { openStep, type StepDependencies } from '../context/step-context.ts';
import type { DecisionInput } from '../pull/decision.ts';

type Stay = NonNullable<Memory['landing']>;
type Workflows = Pick<Dependencies, 'workflows'>;

export interface MembershipActivities {
  leaveLanding(minion: Assignment, stay: Stay, isMerged: boolean): Promise<void>;
}

export function membershipActivities(deps: StepDependencies & Workflows): MembershipActivities {
  return {
    async leaveLanding(minion, stay, isMerged) {
      // Tell the queue first, so that a forge that is down does not delay the other members.
      await depart(deps, minion, stay, isMerged);
      const { forge } = await openStep(deps, { ...minion, claim: undefined });
      if (stay.shown) await show(forge, minion, leftQueueComment(minion, stay.base, isMerged));
    },
  };
}

/** After a look: joins, reports to or leaves the landing queue, and shows the place on the pull request. */
export async function syncMembership(
  deps: Workflows,
  forge: Forge,
  { minion, memory: before, wishes }: DecisionInput,
  { memory, report, step }: DecisionResult,
  isMerged: boolean,
): Promise<Memory> {
  const { landing: stay } = memory;
  if (before.landing && before.landing.ticket !== stay?.ticket) {
    await depart(deps, minion, before.landing, isMerged);
    if (before.landing.shown) await show(forge, minion, leftQueueComment(minion, before.landing.base, isMerged));
  }
  if (!stay || !report) return memory;
  await deps.workflows.reportToLanding({ ...minion, base: stay.base }, { ...report, workflowId: minion.workflowId });

  const turn = turnOf(memory, { turn: wishes?.turn });
  const place = describeTurn(turn, stay.base);
  // A pull request that lands without waiting for another needs no comment.
  const isWorthShowing = step.do === 'wait' && turn && (stay.shown !== undefined || turn.place !== 1 || turn.waitsFor);
  if (!isWorthShowing || place === stay.shown) return memory;
  await show(forge, minion, placeComment(minion, place));
  return { ...memory, landing: { ...stay, shown: place } };
}

function depart(
  { workflows }: Workflows,
  minion: Assignment,
  { base, ticket }: Stay,
  isMerged: boolean,
): Promise<void> {
  return workflows.leaveLanding({ ...minion, base }, { workflowId: minion.workflowId, ticket, isMerged });
}

/** A locked conversation must not stop a merge. */
async function show(forge: Forge, { pr }: Assignment, comment: Post): Promise<void> {
  if (pr) await ignoreRefusal(['forbidden', 'missing', 'invalid'], forge.pulls.conversation(pr).postOrEdit(comment));
}
