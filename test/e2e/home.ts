import { join } from 'node:path';
import type { Client } from '@temporalio/client';
import { execa } from 'execa';
import { stringify } from 'smol-toml';
import { findPaths } from '../../src/home/paths.ts';
import { findLab } from '../../src/lab/process/record.ts';
import { writeAtomic } from '../../src/os/files.ts';
import { connect } from '../../src/temporal/connection.ts';
import { findServer, lastReadyServer } from '../../src/temporal/server/running.ts';
import { CLI } from '../world/world.ts';

export type Settings = Record<string, Record<string, unknown>>;
export type Home = Awaited<ReturnType<typeof openHome>>;

/** One Gru home, driven through the built CLI. `preamble` is the world's own part of config.toml. */
export async function openHome(worldEnv: Record<string, string>, preamble: string, initial: Settings, cli = CLI) {
  const env: Record<string, string | undefined> = { ...worldEnv, PATH: process.env.PATH };
  const paths = findPaths(env);
  let settings: Settings = {};
  let client: Promise<Client> | undefined;
  const complaints: string[] = [];

  /** Changes keys of config.toml, table by table. An undefined value removes its key. */
  async function configure(change: Settings) {
    const tables = Object.keys({ ...settings, ...change });
    settings = JSON.parse(
      JSON.stringify(Object.fromEntries(tables.map((table) => [table, { ...settings[table], ...change[table] }]))),
    );
    await writeAtomic(paths.config, `${preamble}\n${stringify(settings)}\n`);
  }
  await configure(initial);

  async function address() {
    const configured =
      settings.temporal?.address ?? (settings.temporal?.server === 'embedded' ? undefined : '127.0.0.1:7233');
    return String(configured ?? `127.0.0.1:${(await lastReadyServer(paths))?.note.port}`);
  }

  return {
    env,
    paths,
    configure,
    address,
    /** Runs `gru`. The result is a promise and a process; it never rejects. */
    gru(args: string[], options: { cwd?: string; env?: Record<string, string | undefined> } = {}) {
      const run = execa(process.execPath, [cli, ...args], {
        cwd: options.cwd ?? worldEnv.HOME,
        env: { ...env, ...options.env },
        extendEnv: false,
        reject: false,
        stdin: 'ignore',
      });
      run.then(({ failed, exitCode, signal, stderr }) => {
        if (failed) complaints.push(`gru ${args.join(' ')}: ${signal ?? exitCode}: ${stderr.slice(-1000)}`);
      });
      return run;
    },
    /** What each command that failed has said. */
    complaints,
    /** For looking on without the cost of a process each time. It needs a command to have started the server. */
    temporal() {
      client ??= address().then((at) => connect({ kind: 'embedded', address: at, namespace: 'default' }));
      return client.catch((error) => {
        client = undefined;
        throw error;
      });
    },
    labPid: async () => (await findLab(paths))?.owner.pid as number,
    /** Whether the Lab with this process ID holds the home's lock and has started its workers. */
    async isLabReady(pid: number | undefined) {
      const lab = await findLab(paths);
      return lab?.note.state === 'ready' && lab.owner.pid === pid;
    },
    serverPid: async () => (await findServer(paths))?.owner.pid as number,
    path: (...parts: string[]) => join(paths.home, ...parts),
    async close() {
      await (await client?.catch(() => undefined))?.connection.close();
      client = undefined;
    },
  };
}
