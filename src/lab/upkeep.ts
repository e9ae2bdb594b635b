import type { Gru } from '../temporal/client.ts';
import type { LabPeers } from '../temporal/peers.ts';
import { every, leavingWhenIdle } from './idle.ts';
import type { Presence } from './presence.ts';
import type { LabHold } from './process/hold.ts';
import { reviveWatchers } from './revive.ts';
import type { Settings } from './settings.ts';
import type { Slots } from './slots.ts';

export interface Upkeep {
  hold: LabHold;
  settings: Settings;
  presence: Presence;
  slots: Slots;
  gru: Gru;
  peers: LabPeers;
  /** What follows the config as it is edited. */
  fixtures: { refresh(): Promise<void> }[];
  /** A Lab that a command started in the background leaves when it is idle. */
  mayLeave: boolean;
  onError(error: unknown): void;
}

const SETTINGS_EVERY = 500;
const REVIVE_EVERY = 10 * 60_000;

/** Starts what a Lab does besides serving its queues. It all ends when the Lab stops. */
export function keepUp({ hold, settings, presence, slots, gru, peers, fixtures, mayLeave, onError }: Upkeep): void {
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
    () => reviveWatchers(gru, peers),
  );
  if (mayLeave) repeat(async () => Math.max((await idleExit()) / 4, 250), leavingWhenIdle(hold, isBusy, idleExit));
}
