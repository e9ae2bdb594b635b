import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdir, open, rename } from 'node:fs/promises';
import { dirname } from 'node:path';
import { GruError } from '../../domain/core/errors.ts';
import { exists } from '../../os/files.ts';
import { tryLock } from '../../os/lock.ts';
import { identify } from '../../os/process.ts';
import { type ServerContext, serverFiles } from './context.ts';
import { prepareDatabase } from './database.ts';
import { LOOPBACK } from './ports.ts';
import { type Binary, outputOf, serverEnvironment } from './program.ts';
import type { Server, ServerNote } from './running.ts';

/**
 * The shell waits until it is told that it owns the lock, and then becomes the server with the same pid. If its parent
 * is killed before that, the shell reads end of input and exits. So every running server is named in the lock.
 */
const WAIT_THEN_EXEC = 'read -r go && exec "$@" </dev/null';
const NO_NEWS = '--ui-disable-news-fetch';
/** By default each shard hands out tasks 20 times a second. That suits a cluster, but this server has one shard. */
const FASTER_TASKS = 'history.transferProcessorMaxPollRPS=200';

/** Starts the server in a session of its own, so that it outlives its parent. Does not wait until it is ready. */
export async function spawnServer(context: ServerContext, binary: Binary, note: ServerNote): Promise<Server> {
  const { env, paths } = context;
  const files = serverFiles(paths);
  const args = await serverArguments(context, binary, note);
  await mkdir(files.data, { recursive: true, mode: 0o700 });
  await mkdir(dirname(files.log), { recursive: true });
  if (await exists(files.log)) await rename(files.log, `${files.log}.1`);

  const log = await open(files.log, 'a', 0o600);
  const child = spawn('/bin/sh', ['-c', WAIT_THEN_EXEC, 'temporal', binary.path, ...args], {
    cwd: paths.home,
    env: serverEnvironment(env),
    detached: true,
    stdio: ['pipe', log.fd, log.fd],
  });
  // If the shell is killed before it reads, the wait for the server reports it.
  child.stdin?.on('error', () => undefined);
  try {
    await once(child, 'spawn');
    const owner = await identify(child.pid ?? 0);
    if (owner === undefined || !(await tryLock(files.lock, note, owner))) {
      throw new GruError('passing', `Another Temporal server has ${files.database} open. Run \`gru down\` to end it.`);
    }
    await prepareDatabase(paths, binary);
    child.stdin?.write('go\n');
    return { owner, note };
  } finally {
    child.stdin?.end();
    child.unref();
    await log.close();
  }
}

async function serverArguments({ env, paths }: ServerContext, binary: Binary, note: ServerNote): Promise<string[]> {
  const help = await outputOf(binary.path, ['server', 'start-dev', '--help'], env);
  return [
    ...['server', 'start-dev', '--ip', LOOPBACK, '--port', `${note.port}`, '--ui-port', `${note.uiPort}`],
    ...['--db-filename', serverFiles(paths).database, '--sqlite-pragma', 'journal_mode=WAL'],
    ...['--namespace', note.namespace],
    ...['--dynamic-config-value', FASTER_TASKS],
    // An older program would refuse to start with a flag that it does not know.
    ...(help === undefined || help.includes(NO_NEWS) ? [NO_NEWS] : []),
  ];
}
