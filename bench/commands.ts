import { node } from './bare/index.ts';
import { compare, inTurns, percentile, time } from './measure.ts';
import { type Row, type Target, timesTarget, timingRow } from './report.ts';
import type { Rig } from './rig.ts';

const READ_ONLY_TARGET: Target = { text: '0.3 s more', isMet: (ms, reference) => ms <= reference + 300 };

export async function help(rig: Rig, reference?: Rig): Promise<Row[]> {
  return [await commandRow('`gru --help`', 21, (each) => each.gru('--help'), rig, reference)];
}

export function statusOfFew(rig: Rig, reference?: Rig): Promise<Row[]> {
  return statusRows(20, rig, reference);
}

/** With no reference build, the baseline is a script that only lists the same workflows. */
export async function statusOfMany(rig: Rig, reference?: Rig): Promise<Row[]> {
  if (reference) return statusRows(rig.minions, rig, reference);
  await rig.fleet.growTo(rig.minions);
  const address = await rig.home.address();
  const [ms, bare] = await compare(
    5,
    () => time(() => status(rig, rig.minions)),
    () => time(() => node(rig, 'listing.mjs', address)),
  );
  return [timingRow(`\`gru status\`, ${rig.minions} Minions`, ms, { name: 'bare listing', ms: bare }, timesTarget(2))];
}

async function statusRows(minions: number, rig: Rig, reference?: Rig): Promise<Row[]> {
  await rig.fleet.growTo(minions);
  await reference?.fleet.growTo(minions);
  return [await commandRow(`\`gru status\`, ${minions} Minions`, 9, (each) => status(each, minions), rig, reference)];
}

async function status(rig: Rig, minions: number): Promise<void> {
  const shown = (await rig.gru('status')).match(/\/fleet-/g)?.length;
  if (shown !== minions) throw new Error(`\`gru status\` showed ${shown} of ${minions} Minions.`);
}

async function commandRow(
  what: string,
  turns: number,
  run: (rig: Rig) => Promise<unknown>,
  rig: Rig,
  reference?: Rig,
): Promise<Row> {
  const [own, other] = await inTurns(turns, (each) => time(() => run(each)), rig, reference);
  const baseline = reference && { name: reference.name, ms: percentile(other, 50) };
  return timingRow(what, percentile(own, 50), baseline, READ_ONLY_TARGET);
}
