import { randomUUID } from 'node:crypto';
import { BARE_QUEUE, startBareWorker } from './bare/index.ts';
import { compare, percentile, time, until } from './measure.ts';
import { type Row, ratioRow, row } from './report.ts';
import type { Rig } from './rig.ts';

export async function issueToMerged(rig: Rig): Promise<Row[]> {
  await rig.ensureLab();
  const worker = await startBareWorker(rig, await rig.home.address());
  const client = await rig.home.temporal();
  const runs: number[] = [];
  const fromStart: number[] = [];

  /** From launching the command until GitHub has merged. */
  async function merge(): Promise<number> {
    const { requests } = rig.github;
    const [from, runsBefore] = [requests.length, await rig.agentRuns()];
    const isMerged = (): boolean =>
      requests.slice(from).some(({ path, status }) => path.endsWith('/merge') && status === 200);
    const issue = rig.newIssue();
    const launchedAt = Date.now();
    const [mergedAt] = await Promise.all([
      until('the merge', () => isMerged() && Date.now(), { every: 10 }),
      rig.gru('do', issue, '--auto-merge'),
    ]);
    const [{ startedAt }] = JSON.parse(await rig.gru('status', issue, '--json'));
    fromStart.push(mergedAt - Date.parse(startedAt));
    runs.push((await rig.agentRuns()) - runsBefore);
    return mergedAt - launchedAt;
  }

  const [ms, bare] = await compare(5, merge, () =>
    time(() => client.workflow.execute('steps', { workflowId: randomUUID(), taskQueue: BARE_QUEUE, args: [30] })),
  );
  await worker.stop();
  const baseline = { name: '30 empty activities', ms: bare };
  const most = Math.max(...runs);
  return [
    ratioRow('Issue to merged, from launching `gru do`', ms, baseline, 2.5),
    ratioRow("The same, from the Minion's start", percentile(fromStart.slice(1), 50), baseline, 2.5),
    row({ what: 'Agent runs for it', figure: `${most}`, target: '3', met: most <= 3 }),
  ];
}
