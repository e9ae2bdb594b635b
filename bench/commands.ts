import { node } from './bare/index.ts';
import { compare, time } from './measure.ts';
import { type Row, ratioRow } from './report.ts';
import type { Rig } from './rig.ts';

export async function help(rig: Rig): Promise<Row[]> {
  const [ms, bare] = await compare(
    21,
    () => time(() => rig.gru('--help')),
    () => time(() => node(rig, '--eval', '')),
  );
  return [ratioRow('`gru --help`', ms, { name: 'bare `node`', ms: bare }, 2)];
}

export async function statusOfFew(rig: Rig): Promise<Row[]> {
  const [ms, bare] = await compareStatus(rig, 20, ['--input-type=module', '--eval', "import '@temporalio/client'"]);
  return [ratioRow('`gru status`, 20 Minions', ms, { name: 'importing the client', ms: bare }, 1.5)];
}

export async function statusOfMany(rig: Rig): Promise<Row[]> {
  await rig.ensureLab();
  const [ms, bare] = await compareStatus(rig, rig.minions, ['listing.mjs', await rig.home.address()]);
  return [ratioRow(`\`gru status\`, ${rig.minions} Minions`, ms, { name: 'bare listing', ms: bare }, 2)];
}

async function compareStatus(rig: Rig, minions: number, baseline: string[]): Promise<[number, number]> {
  await rig.fleet.growTo(minions);
  async function status(): Promise<void> {
    const shown = (await rig.gru('status')).match(/acme\/fleet-/g)?.length;
    if (shown !== minions) throw new Error(`\`gru status\` showed ${shown} of ${minions} Minions.`);
  }
  return compare(
    5,
    () => time(status),
    () => time(() => node(rig, ...baseline)),
  );
}
