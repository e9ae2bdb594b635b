import { type Cost, startCounting } from './cost.ts';
import { inTurns, percentile, until } from './measure.ts';
import { type Row, row, timesTarget, timingRow } from './report.ts';
import type { Rig } from './rig.ts';

interface Sample extends Cost {
  /** Milliseconds from launching `gru do` until GitHub has merged. */
  fromLaunch: number;
  /** Milliseconds from the Minion's start until GitHub has merged. */
  fromStart: number;
}

export async function issueToMerged(rig: Rig, reference?: Rig): Promise<Row[]> {
  await rig.ensureLab();
  await reference?.ensureLab();
  const [own, other] = await inTurns(5, mergeOne, rig, reference);
  const rowOf = (what: string, pick: (sample: Sample) => number): Row => {
    const baseline = reference && { name: reference.name, ms: percentile(other.map(pick), 50) };
    return timingRow(what, percentile(own.map(pick), 50), baseline, timesTarget(1.3));
  };
  const most = Math.max(...own.map(({ agentRuns }) => agentRuns));
  const median = (pick: (sample: Sample) => number): number => percentile(own.map(pick), 50);
  const points = median((sample) => sample.points);
  const baseline =
    reference &&
    `${reference.name}: ${percentile(
      other.map((sample) => sample.points),
      50,
    )}`;
  return [
    rowOf('Issue to merged, from launching `gru do`', ({ fromLaunch }) => fromLaunch),
    rowOf("The same, from the Minion's start", ({ fromStart }) => fromStart),
    row({ what: 'Agent runs for it', figure: `${most}`, target: '3', met: most <= 3 }),
    row({
      what: 'CI runs for it, with the one on the base',
      figure: `${median(({ ciRuns }) => ciRuns)}`,
      target: '',
      met: true,
    }),
    row({
      what: 'Points of quota for it',
      figure: `${points}`,
      baseline: baseline ?? '',
      target: '40',
      met: points <= 40,
    }),
  ];
}

async function mergeOne(rig: Rig): Promise<Sample> {
  const { requests } = rig.github;
  const [from, costSoFar] = [requests.length, await startCounting(rig, rig.repo)];
  const isMerged = (): boolean =>
    requests.slice(from).some(({ path, status }) => path.endsWith('/merge') && status === 200);
  const issue = rig.newIssue();
  const launchedAt = Date.now();
  const [mergedAt] = await Promise.all([
    until('the merge', () => isMerged() && Date.now(), { every: 10 }),
    rig.gru('do', issue, '--auto-merge'),
  ]);
  const cost = await costSoFar();
  const [{ startedAt }] = JSON.parse(await rig.gru('status', issue, '--json'));
  return {
    fromLaunch: mergedAt - launchedAt,
    fromStart: mergedAt - Date.parse(startedAt),
    ...cost,
  };
}
