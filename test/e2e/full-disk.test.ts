import { expect, it, onTestFinished } from 'vitest';
import { CLI } from '../world/world.ts';
import { useEnvironment } from './environment.ts';
import { commit, done, eventually, gate } from './scenario.ts';
import { mountSmallDisk } from './small-disk.ts';

const environment = await useEnvironment({ review: { rounds: 0 }, daemon: { max_retry_attempts: 0 } });
// Bubblewrap makes the small disk.
const onLinux = it.runIf(process.platform === 'linux');

onLinux(
  'says that the disk is full, loses no commit, and goes on past a torn log line once there is room',
  async () => {
    const home = `${environment.dir}/disk/home`;
    const disk = await mountSmallDisk(environment.dir, 100, {
      ...environment.env,
      GRU_HOME: home,
      GRU_CONFIG: environment.paths.config,
    });
    const gru = (args: string) => disk.sh(`exec ${process.execPath} ${CLI} ${args}`);
    onTestFinished(async () => {
      await disk.makeRoom();
      await gru('down');
      await disk.unmount();
    });
    const filled = gate();
    const scenario = await environment.scenario();
    scenario.agent.implement = (_, nth) =>
      nth === 1
        ? filled.opened.then(() => ({
            say: 'x'.repeat(7000),
            bash: commit({ 'lost.txt': 'x' }),
            report: done('No room.'),
          }))
        : { bash: commit({ 'second.txt': '2' }), report: done('Finished.') };
    const { output } = await gru(`start-minion ${scenario.ref} --auto-merge`);
    const id = /Minion (M\w+)/.exec(output)?.[1];
    const { cwd } = await scenario.untilRuns('implement');
    await disk.sh(
      `cd ${cwd} && echo 1 > first.txt && git add -A && git -c user.name=A -c user.email=a@example.test commit -qm First`,
    );

    await disk.fill();
    filled.open();
    await eventually(async () => expect((await disk.sh(`tail -c 1 ${cwd}/../events.jsonl`)).output).toBe('x'));
    const other = await environment.scenario();
    for (const command of ['status', `start-minion ${other.ref}`]) {
      const said = (await gru(command)).output;
      expect(said).toContain(`The disk that holds ${home} is full`);
      expect(said).not.toMatch(/\n +at |No Lab is running|ENOSPC/);
    }

    await disk.makeRoom();
    await eventually(async () => {
      const [{ state, reason }] = JSON.parse((await gru(`status ${id} --json 2>/dev/null`)).output);
      if (state === 'blocked') {
        expect(reason).toMatch(/disk .* is full/);
        await gru(`resume ${id}`);
      }
      expect(state).toBe('done');
    });
    expect([await scenario.file('first.txt'), await scenario.file('second.txt')]).toEqual(['1\n', '2']);
    expect(await scenario.pulls()).toHaveLength(1);
    const log = await gru(`logs ${id} --lines 1000`);
    expect(log).toMatchObject({ exitCode: 0, output: expect.stringMatching(/Implementing.*Merged #2/s) });
  },
);
