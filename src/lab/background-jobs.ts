import type { MinionClient } from '../temporal/client.ts';
import type { LabWorkflowClient } from '../temporal/workflow-client.ts';
import type { LabHeartbeat } from './heartbeat.ts';
import { every, leavingWhenIdle } from './idle.ts';
import type { LabLock } from './process/lab-lock.ts';
import { restartWatchers } from './restart-watchers.ts';
import type { Settings } from './settings.ts';
import type { Slots } from './slots.ts';

export interface BackgroundJobs {
  hold: LabLock;
  settings: Settings;
  presence: LabHeartbeat;
  slots: Slots;
  gru: MinionClient;
  peers: LabWorkflowClient;
  /** What follows the config as it is edited. */
  reloadables: { refresh(): Promise<void> }[];
  /** A Lab that a command started in the background leaves when it is idle. */
  mayLeave: boolean;
  onError(error: unknown): void;
}

const SETTINGS_EVERY = 500;
const REVIVE_EVERY = 10 * 60_000;

/** Starts what a Lab does besides serving its queues. It all ends when the Lab stops. */
export function startBackgroundJobs({
  hold,
  settings,
  presence,
  slots,
  gru,
  peers,
  reloadables: fixtures,
  mayLeave,
  onError,
}: BackgroundJobs): void {
  const repeat = (gap: () => Promise<number>, chore: () => Promise<void>): void =>
    void every(gap, hold.stopping, chore, onError);
  const idleExit = async (): Promise<number> => (await settings.config()).daemon.idle_exit;
  const signsEvery = async (): Promise<number> =>
    (await settings.config()).daemon.recovery_threshold_mins * 7500 || REVIVE_EVERY;
  const isBusy = async (): Promise<boolean> =>
    settings.pickup() !== undefined || Object.keys((await settings.config()).chores).length > 0 || gru.hasOpenWork();

  async function applySettings(): Promise<void> {
    await settings.refresh();
    slots.resize((await settings.config()).daemon.max_slots);
    await presence.announce();
  }

  presence.showAlive().catch(onError);
  repeat(async () => SETTINGS_EVERY, applySettings);
  for (const { refresh } of fixtures) repeat(async () => SETTINGS_EVERY, refresh);
  repeat(signsEvery, presence.showAlive);
  repeat(
    async () => REVIVE_EVERY,
    () => restartWatchers(gru, peers),
  );
  if (mayLeave) repeat(async () => Math.max((await idleExit()) / 4, 250), leavingWhenIdle(hold, isBusy, idleExit));
}
