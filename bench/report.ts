import { availableParallelism, cpus, loadavg, machine, totalmem, type } from 'node:os';

export interface Row {
  what: string;
  figure: string;
  baseline: string;
  target: string;
  met: boolean;
  /** The machine's load average when the figure was taken. */
  load: string;
}

export function row(facts: Omit<Row, 'load' | 'baseline'> & { baseline?: string }): Row {
  return { baseline: '', ...facts, load: (loadavg()[0] ?? 0).toFixed(1) };
}

interface Baseline {
  name: string;
  ms: number;
}

/** A target for a time, relative to its baseline. */
export interface Target {
  text: string;
  isMet(ms: number, baselineMs: number): boolean;
}

export function timesTarget(most: number): Target {
  return { text: `${most}×`, isMet: (ms, baselineMs) => ms <= most * baselineMs };
}

/** A time, its baseline and their ratio. With no baseline, the row has only the time and no target. */
export function timingRow(what: string, ms: number, baseline: Baseline | undefined, target: Target): Row {
  if (!baseline) return row({ what, figure: seconds(ms), target: '', met: true });
  return row({
    what,
    figure: `${seconds(ms)}, ${(ms / baseline.ms).toFixed(2)}×`,
    baseline: `${baseline.name}: ${seconds(baseline.ms)}`,
    target: target.text,
    met: target.isMet(ms, baseline.ms),
  });
}

export function seconds(ms: number): string {
  return ms < 1000 ? `${Math.round(ms)} ms` : `${(ms / 1000).toFixed(2)} s`;
}

/** Prints a Markdown table, which can be pasted into the docs. */
export function printReport(rows: Row[]): void {
  const head = ['What', 'Figure', 'Baseline', 'Target', 'Result', 'Load'];
  const body = rows.map((r) => [
    r.what,
    r.figure,
    r.baseline,
    r.target,
    r.target && (r.met ? 'met' : 'MISSED'),
    r.load,
  ]);
  const widths = head.map((title, column) => Math.max(title.length, ...body.map((line) => line[column]?.length ?? 0)));
  const lines = [head, widths.map((width) => '-'.repeat(width)), ...body];
  const memory = `${Math.round(totalmem() / 2 ** 30)} GB`;
  console.log(
    `\n${availableParallelism()} cores of ${cpus()[0]?.model}, ${memory}, ${type()} ${machine()}, Node ${process.versions.node}\n`,
  );
  for (const line of lines) console.log(`| ${line.map((cell, at) => cell.padEnd(widths[at] ?? 0)).join(' | ')} |`);
}
