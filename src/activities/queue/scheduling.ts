import { configFor } from '../../config/repos.ts';
import type { Repo } from '../../domain/core/repo.ts';
import { counterOf, minionId } from '../../domain/minion/ids.ts';
import { type Assignment, newMinion } from '../../domain/minion/state.ts';
import type { PickupOrder } from '../../domain/queue/candidates.ts';
import { type Choice, labFor, type PermitRequest } from '../../domain/queue/schedule.ts';
import { raiseMark } from '../../home/next-id.ts';
import type { Dependencies } from '../context/dependencies.ts';

export interface SchedulingActivities {
  requestPermit(request: PermitRequest): Promise<void>;
  attend(minion: Assignment): Promise<void>;
  /** Which Lab a Minion should be on, and how long to wait for it before asking again. */
  findLab(current: string): Promise<{ lab: string; patience: number }>;
  /** Returns the IDs of the given workflows that have ended. */
  findEnded(workflowIds: string[]): Promise<string[]>;
  /** Tells each watcher which labelled issues to look for. With no `order`, it stops looking. */
  directWatchers(orders: { repo: Repo; order?: PickupOrder }[]): Promise<void>;
  /** Starts a Minion that already has its permit. Returns false if the issue already has a Minion. */
  pickUp(choice: Choice, lab: string, counter: number, startedAt: number): Promise<boolean>;
}

const DAY = 86_400_000;

/** Connects Minions, watchers and the scheduler: requests permits, chooses a Lab, and starts Minions for pickup. */
export function schedulingActivities({
  workflows,
  paths,
  config,
}: Pick<Dependencies, 'paths' | 'config' | 'workflows'>): SchedulingActivities {
  return {
    requestPermit: workflows.requestPermit,
    attend: ({ repo, workflowId }) => workflows.attend(repo, workflowId),

    async findLab(current) {
      const threshold = (await config()).daemon.recovery_threshold_mins * 60_000;
      const lab = labFor(await workflows.schedulerState(), current, threshold, Date.now());
      return { lab, patience: threshold === 0 ? DAY : Math.ceil(Math.max(threshold / 4, 2000)) };
    },

    async findEnded(workflowIds) {
      const ended: string[] = [];
      for (const workflowId of workflowIds) if (!(await workflows.isRunning(workflowId))) ended.push(workflowId);
      return ended;
    },

    async directWatchers(orders) {
      for (const { repo, order } of orders) await workflows.directWatcher(repo, order);
    },

    async pickUp({ offer, candidate, workflowId }, lab, counter, startedAt) {
      const { stray: abandoned } = candidate;
      const identity = abandoned?.own ?? { id: minionId(counter), startedAt };
      await raiseMark(paths, (counterOf(identity.id) ?? counter) + 1);
      const state = newMinion({
        id: identity.id,
        startedAt: identity.startedAt,
        workflowId,
        repo: offer.repo,
        repoId: offer.repoId,
        issue: candidate.issue,
        pr: candidate.isPull ? candidate.issue : undefined,
        title: candidate.title,
        base: offer.base,
        agent: configFor(await config(), offer.repo).agent.default,
        options: {},
        cause: abandoned ? 'stray' : 'label',
      });
      const assignment = { ...state.assignment, branch: abandoned?.branch ?? state.assignment.branch };
      return workflows.startMinion({ ...state, assignment, lab, holdsPermit: true });
    },
  };
}
