// The baselines: Temporal and Node without Gru.
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { bundleWorkflowCode, DefaultLogger } from '@temporalio/worker';
import { execa, type ResultPromise } from 'execa';
import { connect } from '../../src/temporal/connection.ts';
import { startDevServer } from '../../test/tools/temporal.ts';
import { inBatches, listProcesses, memoryOf, until } from '../measure.ts';
import type { Rig } from '../rig.ts';

const HERE = fileURLToPath(new URL('.', import.meta.url));
const BARE_QUEUE = 'bare';

/** Runs Node in the same environment as `gru`. */
export function node({ home }: Rig, ...args: string[]): ResultPromise {
  return execa(process.execPath, args, { cwd: HERE, env: home.env, extendEnv: false, stdin: 'ignore' });
}

async function startBareWorker(rig: Rig, address: string): Promise<{ pid?: number; stop(): Promise<void> }> {
  const bundle = join(rig.dir, 'bare-bundle.js');
  const options = { workflowsPath: join(HERE, 'workflows.ts'), logger: new DefaultLogger('ERROR') };
  await writeFile(bundle, (await bundleWorkflowCode(options)).code);
  const worker = node(rig, 'worker.mjs', address, bundle);
  const ended = worker.catch(() => {});
  async function stop(): Promise<void> {
    worker.kill('SIGKILL');
    await ended;
  }
  rig.atStop(stop);
  return { pid: worker.pid, stop };
}

/** The memory in MB of a separate server and worker that hold as many waiting workflows as there are Minions. */
export async function bareMemory(rig: Rig): Promise<number> {
  const before = new Set((await listProcesses()).map(({ pid }) => pid));
  const server = await startDevServer({ dbFile: join(rig.dir, 'bare.db') });
  rig.atStop(server.stop);
  const [serverProcess] = (await listProcesses())
    .filter(({ pid, parent }) => parent === process.pid && !before.has(pid))
    .sort((a, b) => b.megabytes - a.megabytes);
  const worker = await startBareWorker(rig, server.address);
  const client = await connect({ kind: 'embedded', address: server.address, namespace: 'default' });
  const ids = Array.from({ length: rig.minions }, (_, index) => `parked-${index}`);
  await inBatches(ids, 50, async (workflowId) => {
    const handle = await client.workflow.start('parked', { workflowId, taskQueue: BARE_QUEUE });
    await until('a bare workflow to park', async () => (await handle.describe()).historyLength >= 10, { every: 500 });
  });
  const processes = await listProcesses();
  await Promise.all([client.connection.close(), worker.stop(), server.stop()]);
  return memoryOf(processes, serverProcess?.pid) + memoryOf(processes, worker.pid);
}
