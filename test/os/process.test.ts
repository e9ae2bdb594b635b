import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { endProcess, factsFromPs, identify, isAlive } from '../../src/os/process.ts';
import { endFamily } from '../../src/os/process-family.ts';

async function start(script: string, env = {}) {
  const child = spawn('sh', ['-c', script], { detached: true, env: { PATH: process.env.PATH, ...env } });
  onTestFinished(() => void child.kill('SIGKILL'));
  const [printed] = await once(child.stdout, 'data');
  const identity = await identify(child.pid ?? 0);
  if (!identity) throw new Error('The process is gone');
  return { identity, printed: `${printed}` };
}

test('a process that ignores TERM is killed, and a later owner of its pid is not', async () => {
  const { identity } = await start("trap '' TERM; echo; exec sleep 60");
  const earlier = { ...identity, started: 'earlier' };
  expect(await isAlive(earlier)).toBe(false);
  await endProcess(earlier, { graceMs: 0 });
  await endFamily({ marker: 'GRU_TEST_NOBODY', root: earlier }, { graceMs: 0 });
  expect(await isAlive(identity)).toBe(true);
  expect(await factsFromPs(['-p', `${identity.pid}`])).toMatchObject([{ parent: process.pid, group: identity.pid }]);
  await endProcess(identity, { graceMs: 50 });
  expect(await identify(identity.pid)).toBeUndefined();
});

test('a zombie counts as gone', async () => {
  const pid = Number((await start('sleep 0.2 & echo $!; exec sleep 60')).printed);
  await expect.poll(() => identify(pid), { timeout: 30_000 }).toBeUndefined();
  expect(process.kill(pid, 0)).toBe(true);
  expect(await factsFromPs(['-p', `${pid}`])).toEqual([]);
});

test('a family whose root was never recorded is found by its marker, and its neighbour is left alone', async () => {
  const marker = `GRU_TEST_${process.pid}`;
  const family = await start('env -i sleep 60 & echo $!; wait', { [marker]: '1' });
  const neighbour = await start('echo; exec sleep 60');
  await endFamily({ marker }, { graceMs: 500 });
  expect(await isAlive(family.identity)).toBe(false);
  expect(await identify(Number(family.printed))).toBeUndefined();
  expect(await isAlive(neighbour.identity)).toBe(true);
});
