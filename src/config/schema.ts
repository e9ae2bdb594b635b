import { findEntryProblem } from './repo-entries.ts';
import type { Overrides } from './repos-schema.ts';
import { allTables, type ConfigTables } from './tables-schema.ts';

export { downloadMode, serverChoice } from './tables-schema.ts';

export const configSchema = allTables
  .overwrite((config) => ({
    ...config,
    daemon: { ...config.daemon, label: config.labels.todo ?? config.daemon.label },
  }))
  .superRefine((config, context) => {
    // Check the entries only if the rest is valid, because the check looks up hosts in the other tables.
    const problem = context.issues.length === 0 ? findEntryProblem(config) : undefined;
    if (problem) context.addIssue({ code: 'custom', path: ['repos', problem.name], message: problem.message });
  });

/** `config.toml` with its defaults filled in. Durations are milliseconds, unless the key names its unit. */
export interface Config extends ConfigTables {
  /** Limits that Gru could not understand, each with the name of its `[repos]` entry. See `unclearLimitsFor`. */
  unclearLimits?: { text: string; entry?: string | undefined }[];
  /** Set by `tighten`: only the repository names checks in `ci.required`, which must not make the others optional. */
  othersMustPass?: boolean;
  /** Set by `configFor`, where a `[repos]` entry applies. */
  scope?: {
    repoKey: string;
    /** The keys that the entries for that repository set. */
    overrides: Overrides;
    topLevel: Config;
  };
}
