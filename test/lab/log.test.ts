import { mkdtemp, readdir, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { createLog } from '../../src/lab/log.ts';

it('rotates whole, redacted records, and keeps five old files', async () => {
  const dir = await mkdtemp(join(tmpdir(), 'gru-log-'));
  const log = createLog(join(dir, 'lab.log'), (text) => text.replaceAll('hunter2', '*'), 500);
  for (let n = 0; n < 100; n++) log.info({ n }, 'hunter2');
  const names = (await readdir(dir)).sort().reverse();
  const text = (await Promise.all(names.map((name) => readFile(join(dir, name), 'utf8')))).join('');
  await rm(dir, { recursive: true });
  const records = text
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(names).toHaveLength(6);
  expect(records.map(({ n, msg }) => [n, msg])).toEqual(records.map((_, index) => [100 - records.length + index, '*']));
});
