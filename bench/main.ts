// `npm run bench`. docs/develop/performance.md describes the method.
import { Command, InvalidArgumentError, Option } from 'commander';
import { untilStopped } from '../test/world/world.ts';
import { help, statusOfFew, statusOfMany } from './commands.ts';
import { commentByPolling, commentByWebhook } from './comments.ts';
import { growthWithInput } from './growth.ts';
import { issueToMerged } from './merge.ts';
import { floodOfOutput } from './output.ts';
import { printReport, type Row } from './report.ts';
import { restartAfterKill } from './restart.ts';
import { type Rig, type Size, startRig } from './rig.ts';
import { crowdedTower } from './tower.ts';
import { whileWaiting } from './waiting.ts';

/** In this order, because the waiting Minions only ever become more. */
const MEASUREMENTS: Record<string, (rig: Rig) => Promise<Row[]>> = {
  help,
  growth: growthWithInput,
  merge: issueToMerged,
  restart: restartAfterKill,
  output: floodOfOutput,
  'status-20': statusOfFew,
  waiting: whileWaiting,
  polling: commentByPolling,
  webhooks: commentByWebhook,
  status: statusOfMany,
  tower: crowdedTower,
};

const { only, ...size } = new Command('npm run bench --')
  .option('--minions <count>', 'how many Minions wait on a pull request', atLeast(20), 100)
  .option('--window <seconds>', 'how long they are watched waiting', atLeast(40), 75)
  .addOption(new Option('--only <names...>', 'only these measurements').choices(Object.keys(MEASUREMENTS)))
  .parse()
  .opts<Size & { only?: string[] }>();

const rig = await startRig(size);
const rows: Row[] = [];
const limit = 600_000 + size.window * 1000 + size.minions * 2000;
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
  await rig.stop();
}
process.exit(process.exitCode ?? (rows.every(({ met }) => met) ? 0 : 1));

async function measureAll(): Promise<void> {
  for (const [name, measure] of Object.entries(MEASUREMENTS)) {
    if (only && !only.includes(name)) continue;
    console.error(`Measuring ${name}`);
    rows.push(...(await measure(rig)));
  }
}

function atLeast(least: number): (text: string) => number {
  return (text) => {
    if (!/^\d{1,5}$/.test(text) || Number(text) < least)
      throw new InvalidArgumentError(`Give a whole number from ${least} to 99999.`);
    return Number(text);
  };
}
