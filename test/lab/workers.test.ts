import { NativeConnection, Worker } from '@temporalio/worker';
import { expect, it, onTestFinished } from 'vitest';
import { NO_EXECUTION_DEADLINE } from '../../src/lab/workers.ts';
import { startDevServer } from '../tools/temporal.ts';

it('has the SDK set no deadline on workflow code that a freeze could pass', async () => {
  const server = await startDevServer();
  onTestFinished(() => server.stop());
  const connection = await NativeConnection.connect({ address: server.address });
  const worker = await Worker.create({
    connection,
    taskQueue: 'any',
    activities: { async ping() {} },
    ...NO_EXECUTION_DEADLINE,
  });
  await worker.runUntil(async () => expect(worker.options.isolateExecutionTimeoutMs).toBeGreaterThan(30 * 86_400_000));
  await connection.close();
});
