import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { z } from 'zod';
import { readLock, tryLock, withLock } from '../../src/os/lock.ts';
import { identify } from '../../src/os/process.ts';

const folder = await mkdtemp(join(tmpdir(), 'gru-lock-'));
afterAll(() => rm(folder, { recursive: true }));

test('a frozen holder keeps the lock; a killed one frees it at once, for exactly one taker', async () => {
  const path = join(folder, 'killed');
  const child = spawn('sleep', ['600']);
  onTestFinished(() => void child.kill('SIGKILL'));
  expect(await tryLock(path, 'child', await identify(child.pid ?? 0))).toBeDefined();

  child.kill('SIGSTOP');
  expect(await tryLock(path, 'mine')).toBeUndefined();
  expect(await readLock(path, z.string())).toMatchObject({ owner: { pid: child.pid }, note: 'child' });

  child.kill('SIGKILL');
  await once(child, 'exit');
  expect(await readLock(path, z.string())).toBeUndefined();
  const takers = await Promise.all(Array.from({ length: 30 }, () => tryLock(path, 'mine')));
  expect(takers.filter(Boolean)).toHaveLength(1);
});

test('a reused pid and a torn file hold nothing', async () => {
  const path = join(folder, 'stale');
  await mkdir(path);
  await writeFile(join(path, 'torn'), '{"own');
  expect(await tryLock(path, 'old', { pid: process.pid, started: 'before a reboot' })).toBeDefined();
  expect(await tryLock(path, 'new')).toBeDefined();
});

test('a released lock cannot touch the next holder’s', async () => {
  const path = join(folder, 'notes');
  const first = await tryLock(path, 'one');
  await first?.update('two');
  expect((await readLock(path, z.string()))?.note).toBe('two');
  await first?.release();
  await tryLock(path, 'next');
  await first?.update('late');
  await first?.release();
  expect((await readLock(path, z.string()))?.note).toBe('next');
});

test('withLock runs one at a time, and lets go after a failure', async () => {
  const path = join(folder, 'turns');
  await expect(withLock(path, () => Promise.reject(new Error('failed')))).rejects.toThrow('failed');
  let count = 0;
  const increment = async () => {
    const seen = count;
    await setImmediate();
    count = seen + 1;
  };
  await Promise.all(Array.from({ length: 10 }, () => withLock(path, increment)));
  expect(count).toBe(10);
});
