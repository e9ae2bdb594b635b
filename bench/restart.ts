import { rm, writeFile } from 'node:fs/promises';
import { time, until } from './measure.ts';
import { type Row, row, seconds } from './report.ts';
import type { Rig } from './rig.ts';

/** The restart follows the kill at once, which is the worst case: Temporal has yet to miss the agent's heartbeat. */
export async function restartAfterKill(rig: Rig): Promise<Row[]> {
  await rig.ensureLab();
  const before = await rig.agentRuns();
  const hasRun = (times: number): Promise<boolean> =>
    until('the agent', async () => (await rig.agentRuns()) >= before + times, { every: 50 });
  await writeFile(rig.holdFile, '');
  await rig.gru('start-minion', rig.newIssue(), '--auto-merge');
  await hasRun(1);
  await rig.killLab();
  const ms = await time(() => Promise.all([rig.ensureLab(), hasRun(2)]));
  await rm(rig.holdFile);
  await until('its Minion to end', async () => JSON.parse(await rig.gru('status', '--json')).length === 0, {
    every: 1000,
  });
  return [row({ what: 'Restart after `kill -9` to agent', figure: seconds(ms), target: '15 s', met: ms <= 15_000 })];
}
