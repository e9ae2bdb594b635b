import { createLiveConfig } from '../config/live.ts';
import type { Config } from '../config/schema.ts';
import type { Paths } from '../home/paths.ts';
import { findPickup, type PickupNote } from './process/pickup.ts';

/** The config as the Lab goes by it: the file's last good version, under the flags of the command that has pickup on. */
export interface Settings {
  config(): Promise<Config>;
  pickup(): PickupNote | undefined;
  /** Why the file as it is now is not in force. */
  problem(): string | undefined;
  /** Looks whether pickup has been switched on or off. */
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
