import { readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { identify } from '../../src/os/process.ts';
import { hostPid, whoIs } from '../world/fake-agent/pids.ts';
import { shopScript } from '../world/shop.ts';
import { useEnvironment } from './environment.ts';
import { eventually, type Scenario, waiting } from './scenario.ts';

const stage = await useEnvironment({ agent: { default: 'claude' } });

/** Has the first implementer commit, and then hang in a tool whose children shrug off SIGTERM and leave the session. */
function hangAfterACommit(name: string) {
  const pids = join(stage.dir, `${name}.pids`);
  const hang = `sh -c 'trap "" TERM; echo ${whoIs('$$')} >> ${pids}; exec sleep 600'`;
  stage.model.setScript((turn) => {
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

async function expectMergedOnce(story: Scenario) {
  expect(await story.pulls()).toMatchObject([{ merged_at: expect.any(String) }]);
  expect([await story.file('first.txt'), await story.file('uncommitted.txt')]).toEqual(['one\n', 'two\n']);
  const events = (await story.comments()).map(({ body }) => /event: (\S+)/.exec(body)?.[1]);
  expect(events).toEqual(['minion:claim', 'minion:commit', 'minion:done']);
}

it('finishes the same Minion after kill -9 of the Lab in mid-implementation, and of Temporal while CI is awaited', async () => {
  const story = await stage.story();
  await eventually(() => expect(stage.github.ci.runs(story.repo)).toMatchObject([{ status: 'completed' }]));
  stage.github.ci.hold();
  const hanging = hangAfterACommit('kill');
  const id = await story.start('--auto-merge');
  const agent = await hanging;

  process.kill(await stage.labPid(), 'SIGKILL');
  const status = await stage.gru(['status']);
  expect(status.stdout).toMatch(new RegExp(`${id} .* running +implement`));
  expect(status.stderr).toContain('No Lab is running');
  const worker = stage.gru(['worker']);
  await story.until(waiting('ci', 'to finish'));
  expect(await alive(agent)).toEqual([]);
  const resumed = stage.model.requests.findLast(({ task }) => task === 'implement');
  expect(resumed?.resumed).toBe(true);
  expect(JSON.stringify(resumed?.history)).toContain('First half');

  const server = await stage.serverPid();
  process.kill(server, 'SIGKILL');
  stage.github.ci.release();
  await story.until({ id, state: 'done' });
  expect(await stage.serverPid()).not.toBe(server);
  await expectMergedOnce(story);

  worker.kill('SIGTERM');
  expect(await worker).toMatchObject({ exitCode: 0, stderr: expect.stringContaining(`${id} ${story.ref}: Merged #2`) });
  expect(await stage.serverPid()).toBeUndefined();
});

it('ends the agent and its children at gru stop, and goes on with its conversation at gru resume', async () => {
  const story = await stage.story();
  const hanging = hangAfterACommit('stop');
  const id = await story.start('--auto-merge');
  const agent = await hanging;

  expect(await stage.gru(['pause', id.toLowerCase()])).toMatchObject({
    exitCode: 0,
    stdout: expect.stringContaining('is paused'),
  });
  expect(await alive(agent)).toEqual([]);
  expect(await story.labels()).toEqual(['gru:in-progress']);

  // Nothing that only reads sets it going, also when the server has to be brought up for the reading.
  expect((await stage.gru(['down'])).stdout).toContain('The Lab is down');
  expect(JSON.parse((await stage.gru(['status', '--json'])).stdout)).toMatchObject([
    { id, state: 'paused', phase: 'implement' },
  ]);

  expect(await stage.gru(['resume', story.ref, '--prompt', 'Mind the gap.', '--follow'])).toMatchObject({
    exitCode: 0,
  });
  const resumed = stage.model.requests.findLast(({ task }) => task === 'implement');
  expect(resumed).toMatchObject({ resumed: true, prompt: expect.stringContaining('Mind the gap.') });
  await expectMergedOnce(story);
  expect(await stage.gru(['stop', id])).toMatchObject({
    exitCode: 1,
    stderr: expect.stringContaining(`${id} has ended`),
  });
});

it('gives two gru do at once one Minion, has the loser exit 3, and detaches at Ctrl-C', async () => {
  await stage.gru(['down']);
  const story = await stage.story();
  const hanging = hangAfterACommit('race');
  const url = `HTTPS://GITHUB.TEST/${story.repo.toUpperCase()}/issues/1/?x=1#issuecomment-9`;
  const rivals = [stage.gru(['do', story.ref]), stage.gru(['fix', url])];
  const loser = await Promise.race(rivals);
  const agent = await hanging;
  const { id } = await story.status();
  expect(loser).toMatchObject({ exitCode: 3, stderr: expect.stringContaining(`already has Minion ${id} at work`) });

  for (const rival of rivals) rival.kill('SIGINT');
  const winner = (await Promise.all(rivals)).find(({ exitCode }) => exitCode !== 3);
  expect(winner).toMatchObject({ exitCode: 0, stderr: expect.stringContaining('Detached') });
  expect(await alive(agent)).toHaveLength(3);
  expect(await story.comments()).toHaveLength(1);

  expect((await stage.gru(['abandon', id])).stdout).toContain('is abandoned');
  expect(await alive(agent)).toEqual([]);
});

it('never hands out an ID again, also after Temporal has forgotten', async () => {
  const before = JSON.parse((await stage.gru(['status', '--all', '--json'])).stdout).map(
    ({ id }: { id: string }) => id,
  );
  expect(before.length).toBeGreaterThan(0);
  await stage.gru(['down']);
  await rm(stage.path('state', 'temporal'), { recursive: true });
  await stage.configure({ daemon: { idle_exit: '1s' } });
  const story = await stage.story();
  const id = await story.start('--auto-merge', '--agent', 'puppet');
  expect(before.filter((earlier: string) => earlier >= id)).toEqual([]);

  // With nothing open, the Lab leaves and takes its server with it.
  await eventually(async () => expect([await stage.labPid(), await stage.serverPid()]).toEqual([undefined, undefined]));
  const after = JSON.parse((await stage.gru(['status', '--all', '--json'])).stdout);
  expect(after.map((minion: { id: string }) => minion.id)).toEqual([...before, id]);
  expect(after.at(-1).state).toBe('done');
});
