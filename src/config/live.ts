import { basename } from 'node:path';
import { messageOf } from '../domain/core/errors.ts';
import { parseConfig, readConfigText } from './load.ts';
import type { Config } from './schema.ts';

export interface LiveConfig {
  /** The current config, or the last valid one if the file is now invalid. The file's problem is then an unclear limit. */
  current(): Promise<Config>;
  /** Why the file was rejected when it was last read. */
  problem(): string | undefined;
}

/** Many editors empty or move a file before they write it. So an empty file is ignored for this long. */
const SAVING_MS = 10_000;

/**
 * Throws if the file is invalid at the start. After that, `onProblem` is called once for each invalid edit and for the
 * unknown keys of each valid one. Changes are detected by text, because the modification time can miss a quick edit.
 */
export async function createLiveConfig(file: string, onProblem: (line: string) => void): Promise<LiveConfig> {
  let source: string | undefined;
  let lastProblem: string | undefined;
  let unclear: Config['unclearLimits'];
  let emptySince: number | undefined;

  const reload = async (previous?: Config): Promise<Config> => {
    const before = source;
    // If the read fails, the next text must be parsed even if it is the same as before, to clear the problem.
    source = undefined;
    const text = readConfigText(file);
    source = before;
    emptySince = text === '' ? (emptySince ?? Date.now()) : undefined;
    const isBeingSaved = emptySince !== undefined && Date.now() < emptySince + SAVING_MS;
    if (previous !== undefined && (text === source || isBeingSaved)) return previous;
    source = text;
    lastProblem = undefined;
    unclear = undefined;
    const { config, warnings } = await parseConfig(text, file);
    for (const warning of warnings) onProblem(warning);
    return config;
  };

  const refresh = (previous: Config): Promise<Config> =>
    reload(previous).catch((error: unknown) => {
      const problem = `${messageOf(error)} The last good settings stay in force.`;
      if (problem !== lastProblem) onProblem(problem);
      lastProblem = problem;
      // The rejected edit may have tightened a limit.
      unclear = [{ text: messageOf(error).replace(file, basename(file)) }];
      return previous;
    });

  let latest = Promise.resolve(await reload());
  return {
    problem: () => lastProblem,
    current() {
      latest = latest.then(refresh);
      return latest.then((config) => (unclear ? { ...config, unclearLimits: unclear } : config));
    },
  };
}
