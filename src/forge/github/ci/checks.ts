import { z } from 'zod';
import { GruError } from '../../../domain/core/errors.ts';
import { fullName } from '../../../domain/core/repo.ts';
import { type Check, namesOf } from '../../../domain/pull/checks.ts';
import { isRefusal, tolerate } from '../http/errors.ts';
import type { RepoApi } from '../index.ts';
import { checksOfRun, fromCheckRun, fromStatus, isBuiltIn } from './convert.ts';
import { combineRuns } from './repeated-runs.ts';
import * as schema from './schema.ts';
import { noteMergedPull, noteRuns } from './workflows.ts';

const closedPulls = z.array(z.object({ merged_at: z.string().nullable(), head: z.object({ sha: z.string() }) }));
const USUAL_TTL = 600_000;
const PASSED_TTL = 600_000;
const counted = z.object({ total_count: z.number() });

/** GitHub's summary of a commit's checks, as part of a GraphQL query. It can save reading the commit's statuses. */
export const ROLLUP = 'statusCheckRollup { state contexts(first: 1) { statusContextCount } }';
export const checkRollup = z
  .object({ state: z.string(), contexts: z.object({ statusContextCount: z.number() }).nullish() })
  .nullable();
type Rollup = z.infer<typeof checkRollup>;

/** The latest run of every check on one commit: check runs, commit statuses and the Actions runs behind them. */
export async function readChecks(api: RepoApi, sha: string, rollup?: Rollup): Promise<Check[]> {
  const checks = await readChecksOf(api, sha, rollup);
  const havePassed = checks.length > 0 && checks.every(({ state }) => state === 'passed' || state === 'skipped');
  (await lastPassed(api, sha)).checks = havePassed ? checks : undefined;
  return checks;
}

/** Reads nothing if all checks had passed when they were last read, a short while ago. */
export async function readRecentChecks(api: RepoApi, sha: string): Promise<Check[]> {
  return (await lastPassed(api, sha)).checks ?? readChecks(api, sha);
}

function lastPassed(api: RepoApi, sha: string): Promise<{ checks?: Check[] | undefined }> {
  return api.remember(`passed checks of ${sha}`, PASSED_TTL, async () => ({}));
}

async function readChecksOf(
  api: RepoApi,
  sha: string,
  rollup: Rollup | undefined,
  events?: string[],
): Promise<Check[]> {
  // The count is trusted only in a summary that passed, so that a status which it leaves out cannot be a failure.
  const hasNoStatuses = rollup?.state === 'SUCCESS' && rollup.contexts?.statusContextCount === 0;
  const [allRuns, checkRuns, statuses] = await Promise.all([
    tolerate(
      [403, 404],
      api.paginate('GET /repos/{owner}/{repo}/actions/runs', { head_sha: sha }, schema.workflowRuns),
    ),
    readCheckRuns(api, sha),
    hasNoStatuses ? [] : readStatuses(api, sha),
  ]);
  if (!allRuns && !checkRuns) {
    const what = `The token can read neither the checks nor the Actions runs of ${fullName(api.repo)}`;
    throw new GruError('refused', `${what}. Give it read access to Actions.`);
  }
  await noteRuns(api, allRuns ?? []);
  const runs = (allRuns ?? []).filter(({ event }) => events?.includes(event) ?? true);
  const fromActions = await combineRuns(runs, async (run) => {
    const listed = checkRuns?.filter((item) => item.check_suite?.id === run.check_suite_id);
    const jobs = latest<schema.Job>(listed ?? (await readJobs(api, run.id)), (job) => job.name);
    return checksOfRun(run, jobs);
  });
  const suites = new Set(allRuns?.map((run) => run.check_suite_id));
  const others = (checkRuns ?? []).filter((item) => !item.check_suite || !suites.has(item.check_suite.id));
  return [
    ...fromActions,
    ...latest(others, (item) => `${item.app?.id} ${item.name}`).map(fromCheckRun),
    ...latest(statuses, (item) => item.context.toLowerCase()).map(fromStatus),
  ];
}

/**
 * Counts only the runs for a push or a merge queue. Schedules, issues and Dependabot also start runs on the default
 * branch's head, but those do not test that commit.
 */
export function readBaseChecks(api: RepoApi, sha: string, rollup?: Rollup): Promise<Check[]> {
  return readChecksOf(api, sha, rollup, ['push', 'merge_group']);
}

/** Unlike the combined status, this list says who reported each status. It has the newest first. */
function readStatuses(api: RepoApi, sha: string): Promise<z.infer<typeof schema.statuses>> {
  return api.paginate('GET /repos/{owner}/{repo}/commits/{ref}/statuses', { ref: sha }, schema.statuses, {
    growsAtEnd: false,
  });
}

/** Undefined for a fine-grained token, which cannot have the Checks permission. Actions jobs are used instead. */
export function readCheckRuns(api: RepoApi, sha: string): Promise<schema.CheckRun[] | undefined> {
  return tolerate(
    [403],
    api.paginate(
      'GET /repos/{owner}/{repo}/commits/{ref}/check-runs',
      { ref: sha, filter: 'latest' },
      schema.checkRuns,
    ),
  );
}

export function readJobs(api: RepoApi, runId: number): Promise<schema.Job[]> {
  return api.paginate(
    'GET /repos/{owner}/{repo}/actions/runs/{run_id}/jobs',
    { run_id: runId, filter: 'latest' },
    schema.jobs,
  );
}

/**
 * The names of the checks from outside Actions on a recently merged pull request. If such CI runs only for pull
 * requests, an earlier pull request is the only place to discover it.
 */
export function readUsualChecks(api: RepoApi): Promise<string[]> {
  return api.remember('usual checks', USUAL_TTL, async () => {
    const closed = await api.request(
      'GET /repos/{owner}/{repo}/pulls',
      { state: 'closed', sort: 'updated', direction: 'desc', per_page: 10 },
      closedPulls,
    );
    const merged = closed.find(({ merged_at }) => merged_at !== null);
    if (!merged) return [];
    const checks = await readChecks(api, merged.head.sha);
    await noteMergedPull(api);
    return namesOf(checks.filter(({ run }) => !run));
  });
}

export async function hasCheckedPulls(api: RepoApi): Promise<boolean> {
  const found = await tolerate(
    [403, 404],
    api.request('GET /repos/{owner}/{repo}/actions/runs', { event: 'pull_request', per_page: 1 }, counted),
  );
  return (found?.total_count ?? 0) > 0;
}

/** Does nothing if the run is past `attempt` or is running, which is the case when an earlier call succeeded. */
export async function rerunOnce(api: RepoApi, id: number, attempt: number): Promise<void> {
  const run = await api.request('GET /repos/{owner}/{repo}/actions/runs/{run_id}', { run_id: id }, schema.workflowRun);
  if (run.run_attempt !== attempt || run.status !== 'completed') return;
  const how = run.conclusion === 'failure' ? 'rerun-failed-jobs' : 'rerun';
  try {
    await api.request(`POST /repos/{owner}/{repo}/actions/runs/{run_id}/${how}`, { run_id: id }, z.unknown());
  } catch (error) {
    // GitHub also answers 403 when the cause is the run and not the token.
    if (!isRefusal(error, [403])) throw error;
    if (/already running/i.test(error.detail)) return;
    if (!isBuiltIn(run) && !/cannot be re|unable to re/i.test(error.detail)) throw error;
    const cause = isBuiltIn(run) ? 'GitHub started it for one of its own services' : error.detail;
    const message = `The run "${run.name ?? run.path}" cannot be run again: ${cause}. A new commit starts a new run.`;
    throw new GruError('refused', message, { cause: error });
  }
}

/**
 * Keeps the newest item for each key. GitHub's `filter=latest` works only within one check suite, so it still lists a
 * superseded failure.
 */
function latest<T extends { id: number }>(items: T[], keyOf: (item: T) => string): T[] {
  const oldestFirst = items.toSorted((a, b) => a.id - b.id);
  return [...new Map(oldestFirst.map((item) => [keyOf(item), item])).values()];
}
