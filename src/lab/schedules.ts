import type { Config } from '../config/schema.ts';
import { digest } from '../domain/core/digest.ts';
import { GruError } from '../domain/core/errors.ts';
import type { Chores } from '../temporal/chores.ts';

/** Keeps Temporal's schedules as the config declares them. */
export function keepSchedules(
  chores: Chores,
  lab: string,
  config: () => Promise<Config>,
): { refresh(): Promise<void>; problem(): string | undefined } {
  let applied: string | undefined;
  let problem: string | undefined;
  return {
    problem: () => problem,
    async refresh() {
      const declared = (await config()).chores;
      if (digest(declared) === applied) return;
      problem = await chores.declare(lab, declared).then(
        () => undefined,
        (error: unknown) => {
          if (!(error instanceof GruError) || error.kind !== 'refused') throw error;
          return error.message;
        },
      );
      applied = digest(declared);
    },
  };
}
