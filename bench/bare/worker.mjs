// A worker with nothing of Gru in it: node worker.mjs ADDRESS BUNDLE
import { NativeConnection, Worker } from '@temporalio/worker';

const [address, codePath] = process.argv.slice(2);
const worker = await Worker.create({
  connection: await NativeConnection.connect({ address }),
  taskQueue: 'bare',
  workflowBundle: { codePath },
  activities: { nothing: async () => {} },
  maxCachedWorkflows: 50,
});
await worker.run();
