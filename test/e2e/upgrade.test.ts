import { readFile, writeFile } from 'node:fs/promises';
import { execa } from 'execa';
import { afterAll, expect, it } from 'vitest';
import { FORMAT } from '../../src/home/format.ts';
import { identify } from '../../src/os/process.ts';
import { buildVariant } from '../world/variant.ts';
import { useEnvironment } from './environment.ts';
import { commit, done, gate } from './scenario.ts';

const environment = await useEnvironment({ review: { rounds: 0 } });
const older = await buildVariant({ version: '0.0.1' });
afterAll(older.remove);
const olderGru = (...args: string[]) =>
  execa(process.execPath, [older.cli, ...args], { env: environment.env, extendEnv: false, stdin: 'ignore' });

it("replaces an older background Lab in the middle of an agent's work, and is never replaced by it", async () => {
  const scenario = await environment.scenario();
  scenario.agent.implement = (_, nth) =>
    nth === 1 ? gate().opened : { bash: commit({ 'second.txt': '2' }), report: done('Finished.') };
  await olderGru('start-minion', scenario.ref, '--auto-merge');
  const first = await scenario.untilRuns('implement');
  await writeFile(`${first.cwd}/first.txt`, '1');
  const [oldLab, server] = [await environment.labPid(), await environment.serverPid()];

  await environment.gru(['status']);
  expect(await environment.labPid()).toBe(oldLab);
  await (await environment.scenario()).start();
  const newLab = await environment.labPid();
  expect([await identify(oldLab), await identify(first.pid), await environment.serverPid()]).toEqual([
    undefined,
    undefined,
    server,
  ]);

  await olderGru('start-minion', (await environment.scenario()).ref);
  expect(await environment.labPid()).toBe(newLab);
  await scenario.until({ state: 'done' });
  expect([await scenario.file('first.txt'), await scenario.file('second.txt')]).toEqual(['1', '2']);
  expect(await scenario.pulls()).toHaveLength(1);
});

it('stamps its home, and leaves one alone that a later format has been written to', async () => {
  const stamp = environment.path('state', 'format.json');
  await (await environment.scenario()).start();
  expect(JSON.parse(await readFile(stamp, 'utf8'))).toMatchObject({ format: FORMAT });
  await writeFile(stamp, JSON.stringify({ format: FORMAT + 1, version: '99.0.0' }));
  expect((await environment.gru(['down'])).exitCode).toBe(0);
  for (const command of ['status', 'worker', 'clean'])
    expect(await environment.gru([command])).toMatchObject({
      exitCode: 1,
      stderr: expect.stringContaining('Install 99.0.0 or later'),
    });
  expect([await environment.labPid(), await environment.serverPid()]).toEqual([undefined, undefined]);
});
