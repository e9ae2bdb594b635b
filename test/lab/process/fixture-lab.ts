// A Lab without workers. Arguments: its version, the address of the user's own server, and perhaps a mode flag.
import { once } from 'node:events';
import { loadConfig } from '../../../src/config/load.ts';
import { messageOf } from '../../../src/domain/core/errors.ts';
import { findPaths } from '../../../src/home/paths.ts';
import { lockLab } from '../../../src/lab/process/lab-lock.ts';
import type { LabNote } from '../../../src/lab/process/record.ts';

const [version = '', localAddress, flag = '--foreground'] = process.argv.slice(2);
const { env } = process;
try {
  const paths = findPaths(env);
  const { config } = await loadConfig(paths.config);
  const context = { env, paths, config, localAddress, notify: console.error };
  const hold = await lockLab(context, { mode: flag.slice(2) as LabNote['mode'], version });
  const stopped = once(hold.stopping, 'abort');
  const keepAlive = setInterval(() => undefined, 60_000);
  try {
    if (env.FAIL_WITH) throw new Error(env.FAIL_WITH);
    await hold.ready();
    await stopped;
  } finally {
    clearInterval(keepAlive);
    await hold.release();
  }
} catch (error) {
  console.error(`gru: ${messageOf(error)}`);
  process.exitCode = 1;
}
