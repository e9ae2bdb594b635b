import { setTimeout as sleep } from 'node:timers/promises';
import { execa } from 'execa';

/** Uses the nearest-rank method. */
export function percentile(samples: number[], percent: number): number {
  return samples.toSorted((a, b) => a - b)[Math.ceil((samples.length * percent) / 100) - 1] ?? Number.NaN;
}

export async function time(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/**
 * Takes `turns` samples of each subject. The two alternate, so that both meet the same load. One extra first turn only
 * warms up. With no second subject, the second list is empty.
 */
export async function inTurns<S, T>(
  turns: number,
  sample: (subject: S) => Promise<T>,
  first: S,
  second?: S,
): Promise<[first: T[], second: T[]]> {
  const [ofFirst, ofSecond]: [T[], T[]] = [[], []];
  for (let turn = 0; turn <= turns; turn++) {
    ofFirst.push(await sample(first));
    if (second) ofSecond.push(await sample(second));
  }
  return [ofFirst.slice(1), ofSecond.slice(1)];
}

/** The medians of two measurements that are taken in turns. */
export async function compare(
  turns: number,
  subject: () => Promise<number>,
  baseline: () => Promise<number>,
): Promise<[subject: number, baseline: number]> {
  const [ofSubject, ofBaseline] = await inTurns(turns, (measure) => measure(), subject, baseline);
  return [percentile(ofSubject, 50), percentile(ofBaseline, 50)];
}

export async function until<T>(
  what: string,
  find: () => T | false | undefined | Promise<T | false | undefined>,
  { every = 100, patience = 60_000 } = {},
): Promise<T> {
  for (const deadline = Date.now() + patience; Date.now() < deadline; await sleep(every)) {
    const found = await find();
    if (found) return found;
  }
  throw new Error(`Timed out after ${patience / 1000} s waiting for ${what}.`);
}

export async function inBatches<T, R>(items: T[], size: number, work: (item: T) => Promise<R>): Promise<R[]> {
  const results: R[] = [];
  for (let start = 0; start < items.length; start += size)
    results.push(...(await Promise.all(items.slice(start, start + size).map(work))));
  return results;
}

export interface Process {
  pid: number;
  parent: number;
  /** Resident memory. */
  megabytes: number;
}

export async function listProcesses(): Promise<Process[]> {
  const { stdout } = await execa('ps', ['-A', '-o', 'pid=,ppid=,rss='], { lines: true });
  return stdout.map((line) => {
    const [pid = 0, parent = 0, kibibytes = 0] = line.trim().split(/\s+/).map(Number);
    return { pid, parent, megabytes: (kibibytes * 1024) / 1e6 };
  });
}

export function memoryOf(processes: Process[], pid: number | undefined): number {
  const found = processes.find((each) => each.pid === pid);
  if (!found) throw new Error(`Process ${pid} ended while it was measured.`);
  return Math.round(found.megabytes);
}
