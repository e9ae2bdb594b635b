import type { Config } from '../../config/schema.ts';
import type { Forges } from '../../forge/types.ts';
import type { Git } from '../../git/index.ts';
import type { Session } from '../../operations/session.ts';
import type { MinionClient } from '../../temporal/client.ts';

/** What the Tower needs from the Lab that serves it. */
export interface TowerDependencies {
  lab: string;
  session: Session;
  /** The current config. `session.config` is the config from when the Lab started. */
  config(): Promise<Config>;
  client: MinionClient;
  forges: Forges;
  git: Git;
  secrets(): string[];
  log(line: string): void;
  onError(error: unknown): void;
}
