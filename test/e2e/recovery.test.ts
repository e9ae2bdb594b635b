import { readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { identify } from '../../src/os/process.ts';
import { hostPid, whoIs } from '../world/fake-agent/pids.ts';
import { shopScript } from '../world/shop.ts';
import { useEnvironment } from './environment.ts';
import { eventually, type Scenario, waiting } from './scenario.ts';

const environment = await useEnvironment({ agent: { default: 'claude' } });

/** Has the first implementer commit, and then hang in a tool whose children shrug off SIGTERM and leave the session. */
function hangAfterACommit(name: string) {
  const pids = join(environment.dir, `${name}.pids`);
  const hang = `sh -c 'trap "" TERM; echo ${whoIs('$$')} >> ${pids}; exec sleep 600'`;
  environment.model.setScript((turn) => {
    if (turn.task !== 'implement' || turn.resumed) return shopScript(turn);
    if (turn.step === 0) return { bash: 'echo one > first.txt && git add -A && git commit -qm "First half"' };
    return {
      bash: `echo two > uncommitted.txt; echo ${whoIs('$PPID')} >> ${pids}; node -e "require('child_process').spawn(process.argv[1], {shell: true, detached: true, stdio: 'ignore'}).unref()" ${JSON.stringify(hang).replaceAll('$', '\\$')}; ${hang}`,
    };
  });
  return eventually(async () => {
    const found = (await readFile(pids, 'utf8')).trim().split('\n').map(hostPid);
    expect(found).toHaveLength(3);
    return found;
  });
}

const alive = async (pids: number[]) => (await Promise.all(pids.map(identify))).filter(Boolean);

async function expectMergedOnce(scenario: Scenario) {
  expect(await scenario.pulls()).toMatchObject([{ merged_at: expect.any(String) }]);
  expect([await scenario.file('first.txt'), await scenario.file('uncommitted.txt')]).toEqual(['one\n', 'two\n']);
  const events = (await scenario.comments()).map(({ body }) => /event: (\S+)/.exec(body)?.[1]);
  expect(events).toEqual(['minion:claim', 'minion:commit', 'minion:done']);
}

it('finishes the same Minion after kill -9 of the Lab in mid-implementation, and of Temporal while CI is awaited', async () => {
  const scenario = await environment.scenario();
  await eventually(() => expect(environment.github.ci.runs(scenario.repo)).toMatchObject([{ status: 'completed' }]));
  environment.github.ci.hold();
  const hanging = hangAfterACommit('kill');
  const id = await scenario.start('--auto-merge');
  const agent = await hanging;

  process.kill(await environment.labPid(), 'SIGKILL');
  const status = await environment.gru(['status']);
  expect(status.stdout).toMatch(new RegExp(`${id} .* running +implement`));
  expect(status.stderr).toContain('No Lab is running');
  const worker = environment.gru(['worker']);
  await scenario.until(waiting('ci', 'to finish'));
  expect(await alive(agent)).toEqual([]);
  const resumed = environment.model.requests.findLast(({ task }) => task === 'implement');
  expect(resumed?.resumed).toBe(true);
  expect(JSON.stringify(resumed?.history)).toContain('First half');

  const server = await environment.serverPid();
  process.kill(server, 'SIGKILL');
  environment.github.ci.release();
  await scenario.until({ id, state: 'done' });
  expect(await environment.serverPid()).not.toBe(server);
  await expectMergedOnce(scenario);

  worker.kill('SIGTERM');
  expect(await worker).toMatchObject({
    exitCode: 0,
    stderr: expect.stringContaining(`${id} ${scenario.ref}: Merged #2`),
  });
  expect(await environment.serverPid()).toBeUndefined();
});

it('ends the agent and its children at gru stop, and goes on with its conversation at gru resume', async () => {
  const scenario = await environment.scenario();
  const hanging = hangAfterACommit('stop');
  const id = await scenario.start('--auto-merge');
  const agent = await hanging;

  expect(await environment.gru(['pause', id.toLowerCase()])).toMatchObject({
    exitCode: 0,
    stdout: expect.stringContaining('is paused'),
  });
  expect(await alive(agent)).toEqual([]);
  expect(await scenario.labels()).toEqual(['gru:in-progress']);

  // Nothing that only reads sets it going, also when the server has to be brought up for the reading.
  expect((await environment.gru(['down'])).stdout).toContain('The Lab is down');
  expect(JSON.parse((await environment.gru(['status', '--json'])).stdout)).toMatchObject([
    { id, state: 'paused', phase: 'implement' },
  ]);

  expect(await environment.gru(['resume', scenario.ref, '--prompt', 'Mind the gap.', '--follow'])).toMatchObject({
    exitCode: 0,
  });
  const resumed = environment.model.requests.findLast(({ task }) => task === 'implement');
  expect(resumed).toMatchObject({ resumed: true, prompt: expect.stringContaining('Mind the gap.') });
  await expectMergedOnce(scenario);
  expect(await environment.gru(['stop', id])).toMatchObject({
    exitCode: 1,
    stderr: expect.stringContaining(`${id} has ended`),
  });
});

it('gives two gru do at once one Minion, has the loser exit 3, and detaches at Ctrl-C', async () => {
  await environment.gru(['down']);
  const scenario = await environment.scenario();
  const hanging = hangAfterACommit('race');
  const url = `HTTPS://GITHUB.TEST/${scenario.repo.toUpperCase()}/issues/1/?x=1#issuecomment-9`;
  const rivals = [environment.gru(['do', scenario.ref]), environment.gru(['fix', url])];
  const loser = await Promise.race(rivals);
  const agent = await hanging;
  const { id } = await scenario.status();
  expect(loser).toMatchObject({ exitCode: 3, stderr: expect.stringContaining(`already has Minion ${id} at work`) });

  for (const rival of rivals) rival.kill('SIGINT');
  const winner = (await Promise.all(rivals)).find(({ exitCode }) => exitCode !== 3);
  expect(winner).toMatchObject({ exitCode: 0, stderr: expect.stringContaining('Detached') });
  expect(await alive(agent)).toHaveLength(3);
  expect(await scenario.comments()).toHaveLength(1);

  expect((await environment.gru(['abandon', id])).stdout).toContain('is abandoned');
  expect(await alive(agent)).toEqual([]);
});

it('never hands out an ID again, also after Temporal has forgotten', async () => {
  const before = JSON.parse((await environment.gru(['status', '--all', '--json'])).stdout).map(
    ({ id }: { id: string }) => id,
  );
  expect(before.length).toBeGreaterThan(0);
  await environment.gru(['down']);
  await rm(environment.path('state', 'temporal'), { recursive: true });
  await environment.configure({ daemon: { idle_exit: '1s' } });
  const scenario = await environment.scenario();
  const id = await scenario.start('--auto-merge', '--agent', 'fake');
  expect(before.filter((earlier: string) => earlier >= id)).toEqual([]);

  // With nothing open, the Lab leaves and takes its server with it.
  await eventually(async () =>
    expect([await environment.labPid(), await environment.serverPid()]).toEqual([undefined, undefined]),
  );
  const after = JSON.parse((await environment.gru(['status', '--all', '--json'])).stdout);
  expect(after.map((minion: { id: string }) => minion.id)).toEqual([...before, id]);
  expect(after.at(-1).state).toBe('done');
});
