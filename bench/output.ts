import { writeFile } from 'node:fs/promises';
import { findLab } from '../src/lab/process/record.ts';
import { exists } from '../src/os/files.ts';
import { listProcesses, memoryOf, until } from './measure.ts';
import { type Row, row, seconds } from './report.ts';
import type { Rig } from './rig.ts';

const GIGABYTE = 1_000_000_000;
const MOST_GROWTH_MB = 150;
const LINE = 'A line of about a hundred bytes, such as a build or a test run prints for every file that it passes.';

const FLOODS = {
  '10 million lines': `yes '${LINE.slice(0, 99)}' | head -c ${GIGABYTE}`,
  'one line': `head -c ${GIGABYTE} /dev/zero | tr '\\0' x`,
};

export async function floodOfOutput(rig: Rig): Promise<Row[]> {
  await rig.ensureLab();
  const pid = (await findLab(rig.home.paths))?.owner.pid;
  const memory = async (): Promise<number> => memoryOf(await listProcesses(), pid);

  async function flood(script: string): Promise<{ before: number; peak: number; ms: number }> {
    const before = await memory();
    let peak = before;
    await writeFile(rig.scriptFile, `${script} && rm "$0"\n`);
    const started = performance.now();
    await rig.gru('start-minion', rig.newIssue(), '--auto-merge');
    const hasPrinted = async (): Promise<boolean> => {
      peak = Math.max(peak, await memory());
      return !(await exists(rig.scriptFile));
    };
    await until('the agent to print it all', hasPrinted, { patience: 240_000 });
    const ms = performance.now() - started;
    const isOver = async (): Promise<boolean> => JSON.parse(await rig.gru('status', '--json')).length === 0;
    await until('its Minion to end', isOver, { every: 1000 });
    return { before, peak, ms };
  }

  // The first Minion makes a Lab grow, whatever its agent prints.
  await flood('true');
  const rows: Row[] = [];
  for (const [shape, script] of Object.entries(FLOODS)) {
    const { before, peak, ms } = await flood(script);
    rows.push(
      row({
        what: `Lab's memory, 1 GB of output in ${shape}`,
        figure: `peak ${peak} MB, over ${seconds(ms)}`,
        baseline: `before: ${before} MB`,
        target: `${MOST_GROWTH_MB} MB more`,
        met: peak - before <= MOST_GROWTH_MB,
      }),
    );
  }
  return rows;
}
