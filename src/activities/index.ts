import { type MessageActivities, messageActivities } from './agent/operator-messages.ts';
import { type AgentActivities, agentActivities } from './agent/run-agent.ts';
import type { Dependencies } from './context/dependencies.ts';
import { type AnnounceActivities, announceActivities } from './issue/announce.ts';
import { type ClaimActivities, claimActivities } from './issue/claim.ts';
import { type PlanActivities, planActivities } from './issue/plan.ts';
import { type BatchActivities, batchActivities } from './landing/batch.ts';
import { type BaseCheckActivities, baseCheckActivities } from './landing/check-base.ts';
import { type MembershipActivities, membershipActivities } from './landing/membership.ts';
import { type BatchTestActivities, batchTestActivities } from './landing/test-batch.ts';
import { type NotifyActivities, notifyActivities } from './notify.ts';
import { type BaseGuardActivities, baseGuardActivities } from './pull/base-guard.ts';
import { type BranchActivities, branchActivities } from './pull/branch.ts';
import { type CleanUpActivities, cleanUpActivities } from './pull/clean-up.ts';
import { type MergeActivities, mergeActivities } from './pull/merge.ts';
import { type NextStepActivities, nextStepActivities } from './pull/next-step.ts';
import { type PullActivities, pullActivities } from './pull/pull-request.ts';
import { type ReplyActivities, replyActivities } from './pull/replies.ts';
import { type SchedulingActivities, schedulingActivities } from './queue/scheduling.ts';
import { type WatchActivities, watchActivities } from './queue/watch.ts';
import { type ChoreActivities, choreActivities } from './task/chores.ts';
import { type TaskActivities, taskActivities } from './task/review-and-rebase.ts';

/** Any Lab can run these. */
export type SharedActivities = AnnounceActivities &
  BaseGuardActivities &
  PlanActivities &
  NextStepActivities &
  MergeActivities &
  MembershipActivities &
  BatchActivities &
  BatchTestActivities &
  BaseCheckActivities &
  NotifyActivities &
  SchedulingActivities &
  PullActivities &
  ReplyActivities &
  WatchActivities;

/** `ping` does nothing. Its completion shows that a worker serves the task queue and has a free slot. */
export interface Probe {
  ping(): Promise<void>;
}

/** These use files on the Minion's own Lab, so they must run there. */
export type LabActivities = BranchActivities &
  ChoreActivities &
  ClaimActivities &
  MessageActivities &
  TaskActivities &
  CleanUpActivities &
  Probe;

/** Each of these takes one of the Lab's agent slots. */
export type AgentQueueActivities = AgentActivities & Probe;

export interface Activities {
  shared: SharedActivities;
  lab: LabActivities;
  slot: AgentQueueActivities;
}

/** Creates every Temporal activity, grouped by the task queue that it runs on. */
export function createActivities(deps: Dependencies): Activities {
  const probe: Probe = { ping: async () => {} };
  return {
    shared: {
      ...announceActivities(deps),
      ...baseGuardActivities(deps),
      ...planActivities(deps),
      ...nextStepActivities(deps),
      ...mergeActivities(deps),
      ...membershipActivities(deps),
      ...batchActivities(deps),
      ...batchTestActivities(deps),
      ...baseCheckActivities(deps),
      ...notifyActivities(deps),
      ...schedulingActivities(deps),
      ...pullActivities(deps),
      ...replyActivities(deps),
      ...watchActivities(deps),
    },
    lab: {
      ...branchActivities(deps),
      ...choreActivities(deps),
      ...claimActivities(deps),
      ...messageActivities(deps),
      ...taskActivities(deps),
      ...cleanUpActivities(deps),
      ...probe,
    },
    slot: { ...agentActivities(deps), ...probe },
  };
}
