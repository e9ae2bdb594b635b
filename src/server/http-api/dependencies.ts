import type { Config } from '../../config/schema.ts';
import type { Forges } from '../../forge/types.ts';
import type { Git } from '../../git/index.ts';
import type { Session } from '../../operations/session.ts';
import type { MinionClient } from '../../temporal/client.ts';

/** What the Tower has of the Lab that serves it. */
export interface TowerDependencies {
  lab: string;
  session: Session;
  /** As it is now; the session's is that of the Lab's start. */
  config(): Promise<Config>;
  gru: MinionClient;
  forges: Forges;
  git: Git;
  secrets(): string[];
  say(line: string): void;
  onError(error: unknown): void;
}
