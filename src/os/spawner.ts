import { type ChildProcess, spawn } from 'node:child_process';
import { type Consume, type Job, type Outcome, type Runner, runProgram } from './run.ts';

export type Order = { id: number; job: Job; streams: boolean } | { id: number; more: boolean };
export type Answer = 'ready' | { id: number; chunk: Buffer } | { id: number; outcome: Outcome };

interface Call {
  consume: Consume | undefined;
  resolve(outcome: Outcome): void;
  reject(error: unknown): void;
  failure?: { error: unknown };
}

interface Helper {
  child: ChildProcess;
  isReady: boolean;
  calls: Map<number, Call>;
  idle: NodeJS.Timeout;
}

const IDLE_MS = 3000;
const KILLED: Outcome = { code: undefined, stdout: '', stderr: '', timedOut: false };

/**
 * Starting a program holds up its parent for as long as it takes to copy that one's page tables, which in a Lab is
 * longer than most git commands run. So a small process starts them, for as long as they keep coming. Whenever it is
 * not there, they are started directly. `command` runs spawner-main.ts.
 */
export function createSpawner([program, ...args]: Job['command']): Runner {
  let helper: Helper | undefined;
  let isBroken = false;
  let lastId = 0;

  function start(): Helper {
    // In its own session, so that a Ctrl-C leaves it to finish what the Lab still waits for.
    const child = spawn(program, args, {
      env: {},
      cwd: '/',
      detached: true,
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
      serialization: 'advanced',
    });
    const self: Helper = { child, isReady: false, calls: new Map(), idle: setTimeout(dismiss, IDLE_MS).unref() };
    function dismiss(): void {
      if (!self.isReady || self.calls.size > 0 || !child.connected) return;
      helper = undefined;
      child.disconnect();
    }
    function gone(): void {
      isBroken ||= !self.isReady;
      if (helper === self) helper = undefined;
      for (const call of self.calls.values()) call.resolve(KILLED);
    }
    child.on('error', gone).on('disconnect', gone);
    child.on('message', (answer: Answer) => void hear(self, answer));
    return self;
  }

  return (job, consume) => {
    if (!isBroken) helper ??= start();
    if (!helper?.isReady) return runProgram(job, consume);
    const [self, id] = [helper, ++lastId];
    return new Promise((resolve, reject) => {
      self.calls.set(id, { consume, resolve, reject });
      order(self, { id, job, streams: consume !== undefined });
    });
  };
}

async function hear(helper: Helper, answer: Answer): Promise<void> {
  helper.idle.refresh();
  if (answer === 'ready') {
    helper.isReady = true;
    return;
  }
  const { id } = answer;
  const call = helper.calls.get(id);
  if (!call) return;
  if ('outcome' in answer) {
    helper.calls.delete(id);
    return call.failure ? call.reject(call.failure.error) : call.resolve(answer.outcome);
  }
  let more = false;
  try {
    more = (await call.consume?.(answer.chunk)) === true;
  } catch (error) {
    call.failure = { error };
  }
  order(helper, { id, more });
}

/** A channel that has closed says so by its own event. */
function order({ child }: Helper, message: Order): void {
  child.send(message, () => {});
}
