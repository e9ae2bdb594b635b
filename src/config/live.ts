import { messageOf } from '../domain/core/errors.ts';
import { parseConfig, readConfigText } from './load.ts';
import type { Config } from './schema.ts';

export interface LiveConfig {
  /** The file as it is now, or as it last was when it was good. */
  current(): Promise<Config>;
  /** Why the file was not in force at the last reading. */
  problem(): string | undefined;
}

/** Many editors empty a file, or move it away, before they write it. For so long, that does not mean the defaults. */
const SAVING_MS = 10_000;

/**
 * Throws if the file is broken from the start. After that, `onProblem` hears once of each bad edit and of the
 * unknown keys of each good one. The text is compared and not the file's time, which can miss a quick edit.
 */
export async function createLiveConfig(file: string, onProblem: (line: string) => void): Promise<LiveConfig> {
  let source: string | undefined;
  let lastProblem: string | undefined;
  let emptySince: number | undefined;

  const reload = async (previous?: Config): Promise<Config> => {
    const text = readConfigText(file);
    emptySince = text === '' ? (emptySince ?? Date.now()) : undefined;
    const isBeingSaved = emptySince !== undefined && Date.now() < emptySince + SAVING_MS;
    if (previous !== undefined && (text === source || isBeingSaved)) return previous;
    source = text;
    lastProblem = undefined;
    const { config, warnings } = await parseConfig(text, file);
    for (const warning of warnings) onProblem(warning);
    return config;
  };

  const refresh = (previous: Config): Promise<Config> =>
    reload(previous).catch((error: unknown) => {
      const problem = `${messageOf(error)} The last good settings stay in force.`;
      if (problem !== lastProblem) onProblem(problem);
      lastProblem = problem;
      return previous;
    });

  let latest = Promise.resolve(await reload());
  return {
    problem: () => lastProblem,
    current() {
      latest = latest.then(refresh);
      return latest;
    },
  };
}
