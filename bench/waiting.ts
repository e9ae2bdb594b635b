import { setTimeout as sleep } from 'node:timers/promises';
import { bareMemory } from './bare/index.ts';
import { REPOS, type Waiter } from './fleet.ts';
import { inBatches, listProcesses, memoryOf } from './measure.ts';
import { type Row, row } from './report.ts';
import type { Rig } from './rig.ts';

/** Time for the watchers to check their newest subscriptions, and to use the quota that the sweeps had saved. */
const SETTLE = 15_000;
/** Points an hour for the Lab's heartbeat on GitHub, which a short window misses: at most four renewals of three points. */
const HEARTBEAT_POINTS = REPOS * 4 * 3;

/** Watches the Minions wait, with pickup on and the most eager polling that the config allows. */
export async function whileWaiting(rig: Rig): Promise<Row[]> {
  const { home, github, minions, window } = rig;
  const waiters = await rig.fleet.growTo(minions);
  await home.configure({ daemon: { poll_interval_secs: 1, poll_interval_max_secs: 1 } });
  const eventsBefore = await countEvents(rig, waiters);
  await sleep(SETTLE);

  const [lab, server] = await Promise.all([home.labPid(), home.serverPid()]);
  const children = new Set<number>();
  let peak = { lab: 0, server: 0 };
  const from = github.requests.length;
  for (const end = Date.now() + window * 1000; Date.now() < end; await sleep(1000)) {
    const processes = await listProcesses();
    for (const { pid, parent } of processes) if (parent === lab && pid !== server) children.add(pid);
    const now = { lab: memoryOf(processes, lab), server: memoryOf(processes, server) };
    if (now.lab + now.server > peak.lab + peak.server) peak = now;
  }
  const spent = github.requests.slice(from).reduce((sum, { cost }) => sum + cost, 0);
  const events = (await countEvents(rig, waiters)) - eventsBefore;
  await home.configure({ daemon: { poll_interval_secs: undefined, poll_interval_max_secs: undefined } });

  const points = Math.round((spent * 3600) / window) + HEARTBEAT_POINTS;
  const megabytes = peak.lab + peak.server;
  return [
    row({
      what: `API quota, ${minions} waiting`,
      figure: `${points} points an hour (from ${spent} in ${window} s)`,
      target: '600',
      met: points <= 600,
    }),
    row({
      what: 'Waiting',
      figure: `${children.size} processes, ${events} history events`,
      target: 'none',
      met: children.size === 0 && events === 0,
    }),
    row({
      what: `Memory, ${minions} waiting`,
      figure: `${megabytes} MB (Lab ${peak.lab}, Temporal ${peak.server})`,
      baseline: `bare Temporal: ${await bareMemory(rig)} MB`,
      target: '800 MB',
      met: megabytes <= 800,
    }),
  ];
}

async function countEvents({ home }: Rig, waiters: Waiter[]): Promise<number> {
  const { workflow } = await home.temporal();
  const described = await inBatches(waiters, 20, ({ workflowId }) => workflow.getHandle(workflowId).describe());
  return described.reduce((sum, { historyLength }) => sum + historyLength, 0);
}
