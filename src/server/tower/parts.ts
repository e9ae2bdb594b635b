import type { Config } from '../../config/schema.ts';
import type { Session } from '../../front/session.ts';
import type { Git } from '../../git/index.ts';
import type { GitHub } from '../../github/index.ts';
import type { Gru } from '../../temporal/client.ts';

/** What the Tower has of the Lab that serves it. */
export interface TowerParts {
  lab: string;
  session: Session;
  /** As it is now; the session's is that of the Lab's start. */
  config(): Promise<Config>;
  gru: Gru;
  github: GitHub;
  git: Git;
  secrets(): string[];
  say(line: string): void;
  onError(error: unknown): void;
}
