import { randomUUID } from 'node:crypto';
import { BARE_QUEUE, startBareWorker } from './bare/index.ts';
import { compare, time, until } from './measure.ts';
import { type Row, ratioRow, row } from './report.ts';
import type { Rig } from './rig.ts';

export async function issueToMerged(rig: Rig): Promise<Row[]> {
  await rig.ensureLab();
  const worker = await startBareWorker(rig, await rig.home.address());
  const client = await rig.home.temporal();
  const runs: number[] = [];

  /** From launching the command until GitHub has merged. */
  async function merge(): Promise<number> {
    const { requests } = rig.github;
    const [from, runsBefore] = [requests.length, await rig.agentRuns()];
    const isMerged = (): boolean =>
      requests.slice(from).some(({ path, status }) => path.endsWith('/merge') && status === 200);
    const [ms] = await Promise.all([
      time(() => until('the merge', isMerged, { every: 10 })),
      rig.gru('do', rig.newIssue(), '--auto-merge'),
    ]);
    runs.push((await rig.agentRuns()) - runsBefore);
    return ms;
  }

  const [ms, bare] = await compare(5, merge, () =>
    time(() => client.workflow.execute('steps', { workflowId: randomUUID(), taskQueue: BARE_QUEUE, args: [30] })),
  );
  await worker.stop();
  const most = Math.max(...runs);
  return [
    ratioRow('Issue to merged', ms, { name: '30 empty activities', ms: bare }, 2.5),
    row({ what: 'Agent runs for it', figure: `${most}`, target: '3', met: most <= 3 }),
  ];
}
