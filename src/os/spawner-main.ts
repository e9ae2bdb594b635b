// The spawner's process. It lives as long as its channel to the Lab.
import { type Outcome, runProgram } from './run.ts';
import type { Answer, Order } from './spawner.ts';

const reading = new Map<number, (more: boolean) => void>();

function answer(message: Answer): void {
  process.send?.(message);
}

function failed({ code, message }: NodeJS.ErrnoException): Outcome {
  return { code: undefined, stdout: '', stderr: '', timedOut: false, unstarted: { code, message } };
}

process.on('message', async (order: Order) => {
  const { id } = order;
  if ('more' in order) return reading.get(id)?.(order.more);
  const passOn = (chunk: Buffer): Promise<boolean> =>
    new Promise((resolve) => {
      reading.set(id, resolve);
      answer({ id, chunk });
    });
  answer({ id, outcome: await runProgram(order.job, order.streams ? passOn : undefined).catch(failed) });
  reading.delete(id);
});
process.on('disconnect', () => process.exit());
answer('ready');
