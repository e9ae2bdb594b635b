import { labFor, type PermitRequest } from '../domain/schedule.ts';
import type { Dependencies } from './site.ts';

export interface PlacementActivities {
  requestPermit(request: PermitRequest): Promise<void>;
  /** Which Lab a Minion should be on, and how long to wait for it before asking again. */
  findLab(current: string): Promise<{ lab: string; patience: number }>;
  /** Those of these workflows that have ended. */
  findEnded(workflowIds: string[]): Promise<string[]>;
}

const DAY = 86_400_000;

export function placementActivities({ peers, config }: Dependencies): PlacementActivities {
  return {
    requestPermit: peers.requestPermit,

    async findLab(current) {
      const threshold = (await config()).daemon.recovery_threshold_mins * 60_000;
      const lab = labFor(await peers.schedulerState(), current, threshold, Date.now());
      return { lab, patience: threshold === 0 ? DAY : Math.max(threshold / 4, 5000) };
    },

    async findEnded(workflowIds) {
      const running = await Promise.all(workflowIds.map(peers.isRunning));
      return workflowIds.filter((_, index) => !running[index]);
    },
  };
}
