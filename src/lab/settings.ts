import { createLiveConfig } from '../config/live.ts';
import type { Config } from '../config/schema.ts';
import type { Paths } from '../home/paths.ts';
import { findPickup, type PickupNote } from './process/pickup.ts';

/** The Lab's effective config: the last valid version of the file, overridden by the flags of the pickup command. */
export interface Settings {
  config(): Promise<Config>;
  pickup(): PickupNote | undefined;
  /** Why the current version of the config file is not in use. */
  problem(): string | undefined;
  /** Checks whether pickup has been switched on or off. */
  refresh(): Promise<void>;
}

export async function createSettings(paths: Paths, log: (line: string) => void): Promise<Settings> {
  const live = await createLiveConfig(paths.config, log);
  let note = (await findPickup(paths))?.note;
  return {
    async config() {
      const config = await live.current();
      const { daemon } = config;
      const interval = note?.pollInterval ?? daemon.poll_interval_secs;
      const flags = {
        max_slots: note?.slots ?? daemon.max_slots,
        poll_interval_secs: interval,
        poll_interval_max_secs: Math.max(daemon.poll_interval_max_secs, interval),
      };
      return { ...config, daemon: { ...daemon, ...flags } };
    },
    pickup: () => note,
    problem: live.problem,
    async refresh() {
      note = (await findPickup(paths))?.note;
    },
  };
}
