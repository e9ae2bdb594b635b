import { type AgentActivities, agentActivities } from './agent.ts';
import { type AnnounceActivities, announceActivities } from './announce.ts';
import { type BranchActivities, branchActivities } from './branch.ts';
import { type ChoreActivities, choreActivities } from './chores.ts';
import { type ClaimActivities, claimActivities } from './claim.ts';
import { type GuardActivities, guardActivities } from './guard.ts';
import { type LookActivities, lookActivities } from './look.ts';
import { type MessageActivities, messageActivities } from './messages.ts';
import { type NotifyActivities, notifyActivities } from './notify.ts';
import { type PlacementActivities, placementActivities } from './placement.ts';
import { type PlanActivities, planActivities } from './plan.ts';
import { type PullActivities, pullActivities } from './pull.ts';
import { type ReplyActivities, replyActivities } from './replies.ts';
import type { Dependencies } from './site.ts';
import { type TaskActivities, taskActivities } from './task.ts';
import { type TidyActivities, tidyActivities } from './tidy.ts';
import { type WatchActivities, watchActivities } from './watch.ts';

/** Any Lab can run these. */
export type SharedActivities = AnnounceActivities &
  GuardActivities &
  PlanActivities &
  LookActivities &
  NotifyActivities &
  PlacementActivities &
  PullActivities &
  ReplyActivities &
  WatchActivities;

/** Ends as soon as it starts, which shows that its queue is served and has room. */
export interface Probe {
  ping(): Promise<void>;
}

/** These touch the disk of the Minion's Lab. */
export type LabActivities = BranchActivities &
  ChoreActivities &
  ClaimActivities &
  MessageActivities &
  TaskActivities &
  TidyActivities &
  Probe;

/** Each of these takes one of the Lab's slots. */
export type SlotActivities = AgentActivities & Probe;

export interface Activities {
  shared: SharedActivities;
  lab: LabActivities;
  slot: SlotActivities;
}

export function createActivities(deps: Dependencies): Activities {
  const probe: Probe = { ping: async () => {} };
  return {
    shared: {
      ...announceActivities(deps),
      ...guardActivities(deps),
      ...planActivities(deps),
      ...lookActivities(deps),
      ...notifyActivities(deps),
      ...placementActivities(deps),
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
      ...tidyActivities(deps),
      ...probe,
    },
    slot: { ...agentActivities(deps), ...probe },
  };
}
