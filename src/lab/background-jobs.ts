import type { MinionClient } from '../temporal/client.ts';
import type { LabWorkflowClient } from '../temporal/workflow-client.ts';
import type { LabHeartbeat } from './heartbeat.ts';
import { createIdleExitJob, every } from './idle.ts';
import type { LabLock } from './process/lab-lock.ts';
import { restartWatchers } from './restart-watchers.ts';
import type { Settings } from './settings.ts';
import type { Slots } from './slots.ts';

export interface BackgroundJobs {
  labLock: LabLock;
  settings: Settings;
  heartbeat: LabHeartbeat;
  slots: Slots;
  client: MinionClient;
  workflows: LabWorkflowClient;
  /** The components that reload when the config is edited. */
  reloadables: { refresh(): Promise<void> }[];
  /** True for a Lab that a command started in the background. Such a Lab exits when it is idle. */
  exitsWhenIdle: boolean;
  onError(error: unknown): void;
}

const SETTINGS_INTERVAL_MS = 500;
const RESTART_WATCHERS_INTERVAL_MS = 10 * 60_000;

/** Starts the Lab's periodic jobs. They all end when the Lab stops. */
export function startBackgroundJobs({
  labLock,
  settings,
  heartbeat,
  slots,
  client,
  workflows,
  reloadables,
  exitsWhenIdle,
  onError,
}: BackgroundJobs): void {
  const repeat = (interval: () => Promise<number>, job: () => Promise<void>): void =>
    void every(interval, labLock.stopping, job, onError);
  const idleExit = async (): Promise<number> => (await settings.config()).daemon.idle_exit;
  const claimHeartbeatInterval = async (): Promise<number> =>
    (await settings.config()).daemon.recovery_threshold_mins * 7500 || RESTART_WATCHERS_INTERVAL_MS;
  const isBusy = async (): Promise<boolean> =>
    settings.pickup() !== undefined || Object.keys((await settings.config()).chores).length > 0 || client.hasOpenWork();

  async function applySettings(): Promise<void> {
    await settings.refresh();
    slots.resize((await settings.config()).daemon.max_slots);
    await heartbeat.announce();
  }

  heartbeat.renewClaims().catch(onError);
  repeat(async () => SETTINGS_INTERVAL_MS, applySettings);
  for (const { refresh } of reloadables) repeat(async () => SETTINGS_INTERVAL_MS, refresh);
  repeat(claimHeartbeatInterval, heartbeat.renewClaims);
  repeat(
    async () => RESTART_WATCHERS_INTERVAL_MS,
    () => restartWatchers(client, workflows),
  );
  if (exitsWhenIdle)
    repeat(async () => Math.max((await idleExit()) / 4, 250), createIdleExitJob(labLock, isBusy, idleExit));
}
