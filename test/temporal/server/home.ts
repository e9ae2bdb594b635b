import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { loadConfig } from '../../../src/config/load.ts';
import { findPaths } from '../../../src/home/paths.ts';
import { stopLab } from '../../../src/lab/process/stop.ts';
import { writeAtomic } from '../../../src/os/files.ts';
import { connect, type Endpoint } from '../../../src/temporal/connection.ts';
import { LOOPBACK, pickPort } from '../../../src/temporal/server/ports.ts';
import { quickTmpdir } from '../../tools/scratch.ts';
import { ensureTemporal } from '../../tools/temporal.ts';

/** A context for a new user whose home is removed, with whatever runs in it, when the test ends. */
export async function createHome(variables: NodeJS.ProcessEnv = {}) {
  const user = await mkdtemp(join(quickTmpdir(), 'gru-home-'));
  const base = { HOME: user, PATH: '/usr/bin:/bin', GRU_TEMPORAL_DOWNLOAD: 'off' };
  const env: NodeJS.ProcessEnv = { ...base, GRU_TEMPORAL_BIN: await ensureTemporal(), ...variables };
  const paths = findPaths(env);
  const notices: string[] = [];
  const home = {
    user,
    env,
    paths,
    notices,
    config: (await loadConfig(paths.config)).config,
    localAddress: `${LOOPBACK}:${await pickPort()}`,
    notify: (line: string) => void notices.push(line),
    async configure(toml: string) {
      await writeAtomic(paths.config, toml);
      home.config = (await loadConfig(paths.config)).config;
    },
  };
  onTestFinished(async () => {
    await stopLab(home);
    await rm(user, { recursive: true, force: true });
  });
  return home;
}

/** Takes a port until the test ends, or until the returned function is called. */
export async function occupy(port: number) {
  const server = createServer((socket) => socket.destroy()).listen(port, LOOPBACK);
  const free = () => void server.close();
  onTestFinished(free);
  await once(server, 'listening');
  return free;
}

export async function clientOf(endpoint: Endpoint) {
  const client = await connect(endpoint);
  onTestFinished(() => client.connection.close());
  return client;
}

export async function retentionDays(endpoint: Endpoint) {
  const { workflowService } = await clientOf(endpoint);
  const { config } = await workflowService.describeNamespace({ namespace: endpoint.namespace });
  return Number(config?.workflowExecutionRetentionTtl?.seconds) / 86_400;
}
