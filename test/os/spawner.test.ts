import { fileURLToPath } from 'node:url';
import { describe, expect, it } from 'vitest';
import { identify } from '../../src/os/process.ts';
import { type Job, type Runner, runProgram } from '../../src/os/run.ts';
import { createSpawner } from '../../src/os/spawner.ts';

const HELPER = fileURLToPath(new URL('../../dist/code/spawner.js', import.meta.url));
const PATIENTLY = { timeout: 60_000 };

const sh = (script: string, more: Partial<Job> = {}): Job => ({
  command: ['/bin/sh', '-c', script],
  env: { PATH: '/usr/bin:/bin' },
  timeoutMs: 60_000,
  ...more,
});
const parentIn = async (run: Runner) => Number((await run(sh('echo $PPID'))).stdout);

async function warmSpawner() {
  const run = createSpawner([process.execPath, HELPER]);
  await expect.poll(() => parentIn(run), PATIENTLY).not.toBe(process.pid);
  return run;
}

describe.each([
  ['directly', async () => runProgram],
  ['by the spawner', warmSpawner],
])('a program that is started %s', (_, make) => {
  it('gets its input and no other environment than its own, and gives its output and exit code', async () => {
    const run = await make();
    const job = sh('cat; echo "$A$HOME" >&2; exit 3', { input: 'é', env: { A: 'a', PATH: '/usr/bin:/bin' } });
    expect(await run(job)).toEqual({ code: 3, stdout: 'é', stderr: 'a\n', timedOut: false });
    expect(await run({ ...job, command: ['no-such-program'] })).toMatchObject({ unstarted: { code: 'ENOENT' } });
  });

  it('is ended with its children when its time is up', async () => {
    const outcome = await (await make())(sh('sleep 600 & echo $! >&2; wait', { timeoutMs: 2000 }));
    expect(outcome).toMatchObject({ code: undefined, timedOut: true, stderr: expect.stringMatching(/^\d+/) });
    await expect.poll(() => identify(Number(outcome.stderr)), PATIENTLY).toBeUndefined();
  });

  it('is read piece by piece, and ended when the reader has enough or fails', async () => {
    const run = await make();
    let size = 0;
    const readUpTo = (limit: number) => (chunk: Buffer) => {
      size += chunk.length;
      return size < limit;
    };
    expect(await run(sh('head -c 1000000 /dev/zero'), readUpTo(Infinity))).toMatchObject({ code: 0, stdout: '' });
    expect(size).toBe(1_000_000);
    expect(await run(sh('yes'), readUpTo(2_000_000))).toMatchObject({ code: 0, timedOut: false });
    await expect(run(sh('yes'), () => Promise.reject(new Error('No.')))).rejects.toThrow('No.');
  });
});

it('takes a program for killed if the spawner dies, and starts another spawner', async () => {
  const run = await warmSpawner();
  const first = await parentIn(run);
  expect(await run(sh(`test $PPID = ${first} && kill -9 $PPID`))).toMatchObject({ code: undefined });
  await expect.poll(() => parentIn(run), PATIENTLY).toSatisfy((pid) => ![first, process.pid].includes(pid as number));
});

it('hands no program its channel to the Lab', async () => {
  expect(await (await warmSpawner())(sh('echo >&3'))).toMatchObject({
    stderr: expect.stringMatching(/bad file desc/i),
  });
});

it('leaves no spawner while there is nothing to start', async () => {
  const helper = await parentIn(await warmSpawner());
  expect(await identify(helper)).toBeDefined();
  await expect.poll(() => identify(helper), PATIENTLY).toBeUndefined();
});

it.each(['/no/such/node', '/usr/bin/false'])('starts programs itself if the spawner is %s', async (program) => {
  const run = createSpawner([program]);
  for (let turn = 0; turn < 3; turn++) expect(await parentIn(run)).toBe(process.pid);
});
