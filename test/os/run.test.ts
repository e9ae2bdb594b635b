import { expect, it, onTestFinished } from 'vitest';
import { identify, sendSignal } from '../../src/os/process.ts';
import { type Job, runProgram } from '../../src/os/run.ts';

const sh = (script: string, more: Partial<Job> = {}): Job => ({
  command: ['/bin/sh', '-c', script],
  env: { PATH: '/usr/bin:/bin' },
  timeoutMs: 60_000,
  ...more,
});

it('passes the input and only the given environment, and returns the output and exit code', async () => {
  const job = sh('cat; echo "$A$HOME" >&2; exit 3', { input: '\uFEFFé\n', env: { A: 'a', PATH: '/usr/bin:/bin' } });
  expect(await runProgram(job)).toEqual({ code: 3, stdout: '\uFEFFé\n', stderr: 'a\n', timedOut: false });
  expect(await runProgram(sh('cat'))).toMatchObject({ code: 0, stdout: '' });
  expect(await runProgram(sh('exit 4', { input: 'x'.repeat(5e6) }))).toMatchObject({ code: 4 });
  expect(await runProgram(sh('kill -9 $$'))).toMatchObject({ code: undefined, timedOut: false });
});

it('says why a program could not be started', async () => {
  expect(await runProgram(sh('', { command: ['no-such-program'] }))).toMatchObject({ unstarted: { code: 'ENOENT' } });
  expect(await runProgram(sh(' '.repeat(1.1e6)))).toMatchObject({ unstarted: { code: 'E2BIG' } });
});

it.each(['wait', 'exit'])('kills the whole process group at the timeout (the shell runs `%s`)', async (last) => {
  const outcome = await runProgram(sh(`sleep 600 & echo $!; ${last}`, { timeoutMs: 2000 }));
  expect(outcome).toMatchObject({ code: undefined, timedOut: true, stdout: expect.stringMatching(/^\d+/) });
  await expect.poll(() => identify(Number(outcome.stdout)), { timeout: 60_000 }).toBeUndefined();
});

it('keeps the end of stderr, and does not wait for a daemon that holds it open', async () => {
  const { code, stdout, stderr } = await runProgram(sh('seq 100000 >&2; sleep 600 >/dev/null & echo $!'));
  onTestFinished(() => void sendSignal(Number(stdout), 'SIGKILL'));
  expect([code, stderr.length, stderr.slice(-7)]).toEqual([0, 16_384, '100000\n']);
});

it('streams stdout, and ends the program when the consumer has enough or fails', async () => {
  let size = 0;
  const readUpTo = (limit: number) => async (chunk: Buffer) => {
    await new Promise(setImmediate);
    size += chunk.length;
    return size < limit;
  };
  expect(await runProgram(sh('head -c 1000000 /dev/zero'), readUpTo(Infinity))).toMatchObject({ code: 0, stdout: '' });
  expect(size).toBe(1_000_000);
  expect(await runProgram(sh('yes'), readUpTo(2_000_000))).toMatchObject({ code: 0, timedOut: false });
  await expect(runProgram(sh('yes'), () => Promise.reject(new Error('No.')))).rejects.toThrow('No.');
});
