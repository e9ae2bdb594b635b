import { createAgentRunner } from '../../agents/runner.ts';
import { findPaths } from '../../home/paths.ts';
import { stopLab } from '../../lab/process/stop.ts';
import type { Terminal } from '../terminal/terminal.ts';

/** Reads no config, so that a broken one cannot keep the Lab up. */
export async function run(terminal: Terminal, env: NodeJS.ProcessEnv): Promise<number> {
  const paths = findPaths(env);
  const outcome = await stopLab({ paths });
  // A Lab that was killed has left its agents behind.
  await createAgentRunner({ env, stateDir: paths.state, secrets: () => [] }).endSurvivors();
  terminal.print(
    outcome === 'stopped' ? 'The Lab is down. Its Minions go on when it starts again.' : 'No Lab is running.',
  );
  return 0;
}
