import { rm, writeFile } from 'node:fs/promises';
import { time, until } from './measure.ts';
import { type Row, row, seconds, type Target, timingRow } from './report.ts';
import type { Rig } from './rig.ts';

const LIMIT_MS = 15_000;

export async function restartAfterKill(rig: Rig, reference?: Rig): Promise<Row[]> {
  const what = 'Restart after `kill -9` to agent';
  const ms = await timeRestart(rig);
  const target: Target = { text: '15 s', isMet: () => ms <= LIMIT_MS };
  if (reference) return [timingRow(what, ms, { name: reference.name, ms: await timeRestart(reference) }, target)];
  return [row({ what, figure: seconds(ms), target: target.text, met: ms <= LIMIT_MS })];
}

/** Restarts right after the kill. That is the worst case, since the agent's heartbeat has not yet timed out. */
async function timeRestart(rig: Rig): Promise<number> {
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
  return ms;
}
