import { type Check, isPending } from '../../../domain/pull/checks.ts';
import { fromRun } from './convert.ts';
import type { WorkflowRun } from './schema.ts';

// A label, an edit or a review can start a workflow again on the same commit. Such a run often skips some or all of its
// jobs, or is cancelled by the next one. It must not hide the run that tested the code.

/** Gives one result for each job of each workflow and event. `checksOf` is called only for the runs that matter. */
export async function combineRuns(
  runs: WorkflowRun[],
  checksOf: (run: WorkflowRun) => Promise<Check[]>,
): Promise<Check[]> {
  const groups = new Map<string, WorkflowRun[]>();
  for (const run of runs.toSorted((a, b) => a.id - b.id)) {
    const key = `${run.workflow_id} ${run.event}`;
    groups.set(key, [run, ...(groups.get(key) ?? [])]);
  }
  const combined = [...groups.values()].map(async (newestFirst) => {
    const started = newestFirst.filter(({ conclusion }) => conclusion !== 'skipped');
    const main =
      started.find((run) => run.conclusion !== 'cancelled' || run === newestFirst[0]) ?? started[0] ?? newestFirst[0];
    const checks = main ? await checksOf(main) : [];
    if (!checks.some(isSkipped)) return checks;
    const others = started.filter((run) => run !== main);
    const filled = fillSkipped(checks, await Promise.all(others.map(checksOf)));
    // A run that has not ended may still add a job that the main run skipped.
    const unfinished = others.map(fromRun).filter(({ state }) => state === 'running');
    return filled.some(isPending) ? filled : [...filled, ...unfinished];
  });
  return (await Promise.all(combined)).flat();
}

/** Replaces each skipped job with its results from the newest other run that has some, if possible a complete set. */
function fillSkipped(checks: Check[], otherRuns: Check[][]): Check[] {
  const hasResult = new Set(checks.filter((check) => !isSkipped(check)).map(({ name }) => name));
  const filled = checks.flatMap((check) => {
    if (!isSkipped(check)) return [check];
    const candidates = otherRuns
      .map((run) => run.filter((job) => !isSkipped(job) && !hasResult.has(job.name) && standsFor(check.name, job.name)))
      .filter((jobs) => jobs.length > 0);
    return candidates.find((jobs) => jobs.every(({ state }) => state !== 'interrupted')) ?? candidates[0] ?? [check];
  });
  return [...new Set(filled)];
}

/**
 * GitHub does not expand a job that it skips. So a skipped `test` stands for `test (linux)` of a matrix and for
 * `test / unit` of a reusable workflow, and an expression in its name stands for any text.
 */
function standsFor(skipped: string, name: string): boolean {
  const expression = skipped.indexOf('${{');
  if (expression >= 0) return name.startsWith(skipped.slice(0, expression));
  return name === skipped || name.startsWith(`${skipped} (`) || name.startsWith(`${skipped} / `);
}

function isSkipped({ state }: Check): boolean {
  return state === 'skipped';
}
