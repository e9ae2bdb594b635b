// `npm run bench`. docs/develop/performance.md describes the method.
import { join } from 'node:path';
import { Command, InvalidArgumentError, Option } from 'commander';
import { untilStopped } from '../test/world/world.ts';
import { help, statusOfFew, statusOfMany } from './commands.ts';
import { commentByPolling, commentByWebhook } from './comments.ts';
import { growthWithInput } from './growth.ts';
import { landMany } from './landing.ts';
import { issueToMerged } from './merge.ts';
import { floodOfOutput } from './output.ts';
import { buildReference } from './reference.ts';
import { printReport, type Row } from './report.ts';
import { restartAfterKill } from './restart.ts';
import { type Rig, type Size, startBench } from './rig.ts';
import { crowdedTower } from './tower.ts';
import { whileWaiting } from './waiting.ts';

/** They run in this order, because the number of waiting Minions can only grow. */
const MEASUREMENTS: Record<string, (rig: Rig, reference?: Rig) => Promise<Row[]>> = {
  help,
  growth: growthWithInput,
  merge: issueToMerged,
  landing: landMany,
  restart: restartAfterKill,
  output: floodOfOutput,
  'status-20': statusOfFew,
  waiting: whileWaiting,
  polling: commentByPolling,
  webhooks: commentByWebhook,
  status: statusOfMany,
  tower: crowdedTower,
};

/** The timings that `--against` takes with both builds. The other measurements have fixed targets. */
const COMPARED = ['help', 'merge', 'restart', 'status-20', 'status'];

const program = new Command('npm run bench --')
  .option('--against <ref>', `also build this commit, and compare the two builds in: ${COMPARED.join(', ')}`)
  .option('--minions <count>', 'how many Minions wait on a pull request', atLeast(20), 100)
  .option('--window <seconds>', 'how long they are watched waiting', atLeast(40), 75)
  .addOption(new Option('--only <names...>', 'only these measurements').choices(Object.keys(MEASUREMENTS)))
  .parse();
const { only, against, ...size } = program.opts<Size & { only?: string[]; against?: string }>();
const chosen = only ?? (against ? COMPARED : Object.keys(MEASUREMENTS));
if (against && chosen.some((name) => !COMPARED.includes(name))) {
  program.error(`error: with --against, choose from ${COMPARED.join(', ')}.`);
}

const bench = await startBench(size);
const rows: Row[] = [];
const limit = (against ? 2 : 1) * (1_200_000 + size.window * 1000 + size.minions * 2000);
try {
  await Promise.race([
    measureAll(),
    untilStopped().then(() => Promise.reject(new Error('It was interrupted.'))),
    new Promise((_, reject) => setTimeout(reject, limit, new Error(`It took more than ${limit / 1000} s.`))),
  ]);
} catch (error) {
  console.error(`The benchmark is incomplete. ${error instanceof Error ? error.message : error}`);
  process.exitCode = 2;
} finally {
  printReport(rows);
  await bench.stop();
}
process.exit(process.exitCode ?? (rows.every(({ met }) => met) ? 0 : 1));

async function measureAll(): Promise<void> {
  const cli = against && (await buildReference(against, join(bench.dir, 'reference')));
  const reference = against && cli ? await bench.addRig({ name: against, owner: 'reference', cli }) : undefined;
  const rig = await bench.addRig({ name: 'this checkout', owner: 'acme' });
  for (const [name, measure] of Object.entries(MEASUREMENTS)) {
    if (!chosen.includes(name)) continue;
    console.error(`Measuring ${name}`);
    rows.push(...(await measure(rig, reference)));
  }
}

function atLeast(least: number): (text: string) => number {
  return (text) => {
    if (!/^\d{1,5}$/.test(text) || Number(text) < least)
      throw new InvalidArgumentError(`Give a whole number from ${least} to 99999.`);
    return Number(text);
  };
}
