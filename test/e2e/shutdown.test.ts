import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { afterEach, expect, it } from 'vitest';
import { identify } from '../../src/os/process.ts';
import { hostPid, whoIs } from '../world/fake-agent/pids.ts';
import { useEnvironment } from './environment.ts';
import { commit, eventually, gate, type Scenario } from './scenario.ts';

// With no retries, a Minion that lost an attempt would fail.
const environment = await useEnvironment({ review: { rounds: 0 }, daemon: { max_retry_attempts: 0 } });

const labs: ReturnType<typeof environment.gru>[] = [];
afterEach(async () => {
  for (const lab of labs) for (const signal of ['SIGCONT', 'SIGTERM'] as const) lab.kill(signal);
  await Promise.all(labs.splice(0));
});

async function startLab() {
  const lab = environment.gru(['worker']);
  labs.push(lab);
  await eventually(async () => expect(await environment.isLabReady(lab.pid)).toBe(true));
  return { lab };
}

const alive = async (pids: number[]) => (await Promise.all(pids.map(identify))).filter(Boolean);

async function expectMergedOnce(scenario: Scenario, id: string) {
  await scenario.until({ id, state: 'done' });
  expect(await scenario.pulls()).toMatchObject([{ merged_at: expect.any(String) }]);
  const events = (await scenario.comments()).map(({ body }) => /event: (\S+)/.exec(body)?.[1]);
  expect(events).toEqual(['minion:claim', 'minion:commit', 'minion:done']);
}

it('exits 0 at SIGTERM without waiting for its agent, leaves no process, and goes on at the next start', async () => {
  const pidFile = join(environment.dir, 'tool.pid');
  const hang = `${commit({ 'first.txt': 'one\n' })} && echo two > loose.txt && echo ${whoIs('$$')} > ${pidFile} && exec sleep 600`;
  const scenario = await environment.scenario({
    agent: { implement: (_, nth) => (nth === 1 ? { bash: hang } : undefined) },
  });
  const { lab } = await startLab();
  const id = await scenario.start('--auto-merge');
  const tool = hostPid(await eventually(async () => (await readFile(pidFile, 'utf8')).trim() || expect.unreachable()));
  const processes = [tool, (await scenario.untilRuns('implement')).pid, await environment.serverPid()];
  expect(await alive(processes)).toHaveLength(3);

  lab.kill('SIGTERM');
  expect(await lab).toMatchObject({ exitCode: 0, stderr: expect.stringContaining('has stopped') });
  expect(await alive(processes)).toEqual([]);

  await startLab();
  await expectMergedOnce(scenario, id);
  expect([await scenario.file('first.txt'), await scenario.file('loose.txt')]).toEqual(['one\n', 'two\n']);
  expect(scenario.tasks().filter((task) => task === 'implement')).toHaveLength(2);
});

it('carries on after being frozen past its heartbeat timeout, with one agent at a time', async () => {
  let survivors: unknown;
  const scenario = await environment.scenario();
  scenario.agent.implement = async (_, nth) => {
    if (nth === 1) await gate().opened;
    survivors = await alive(scenario.runs.slice(0, -1).map(({ pid }) => pid));
  };
  const { lab } = await startLab();
  const id = await scenario.start('--auto-merge');
  await scenario.untilRuns('implement');

  lab.kill('SIGSTOP');
  const handle = await scenario.handle();
  await eventually(async () =>
    expect((await handle.describe()).raw.pendingActivities?.[0]?.lastFailure?.message).toMatch(/heartbeat timeout/i),
  );
  lab.kill('SIGCONT');

  await expectMergedOnce(scenario, id);
  expect(survivors).toEqual([]);
  expect(await environment.labPid()).toBe(lab.pid);
});
