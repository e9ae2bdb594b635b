import { z } from 'zod';
import { GruError } from '../../../domain/core/errors.ts';
import { fullName } from '../../../domain/core/repo.ts';
import { type Check, isPending, isRed, namesOf } from '../../../domain/pull/checks.ts';
import { tolerate } from '../http/errors.ts';
import type { RepoApi } from '../index.ts';
import * as schema from './schema.ts';

const workflows = z
  .object({ workflows: z.array(z.object({ path: z.string(), state: z.string() })) })
  .transform((page) => page.workflows);
const closedPulls = z.array(z.object({ merged_at: z.string().nullable(), head: z.object({ sha: z.string() }) }));
const USUAL_TTL = 600_000;
const counted = z.object({ total_count: z.number() });

/** The latest run of every check on one commit: check runs, commit statuses and the Actions runs behind them. */
export async function readChecks(api: RepoApi, sha: string, events?: string[]): Promise<Check[]> {
  const [allRuns, checkRuns, statuses] = await Promise.all([
    tolerate(
      [403, 404],
      api.paginate('GET /repos/{owner}/{repo}/actions/runs', { head_sha: sha }, schema.workflowRuns),
    ),
    readCheckRuns(api, sha),
    api.paginate('GET /repos/{owner}/{repo}/commits/{ref}/status', { ref: sha }, schema.statuses),
  ]);
  if (!allRuns && !checkRuns) {
    const what = `The token can read neither the checks nor the Actions runs of ${fullName(api.repo)}`;
    throw new GruError('refused', `${what}. Give it read access to Actions.`);
  }
  const runs = latestRuns(allRuns ?? []).filter(({ event }) => events?.includes(event) ?? true);
  const fromActions = await Promise.all(
    runs.map(async (run) => {
      const listed = checkRuns?.filter((item) => item.check_suite?.id === run.check_suite_id);
      const jobs = listed ?? (await readJobs(api, run.id));
      return checksOfRun(
        run,
        latest<schema.Job>(jobs, (job) => job.name),
      );
    }),
  );
  const suites = new Set(allRuns?.map((run) => run.check_suite_id));
  const others = (checkRuns ?? []).filter((item) => !item.check_suite || !suites.has(item.check_suite.id));
  return [
    ...fromActions.flat(),
    ...latest(others, (item) => `${item.app?.id} ${item.name}`).map(fromCheckRun),
    ...latest(statuses, (item) => item.context).map(fromStatus),
  ];
}

/**
 * Counts only the runs for a push or a merge queue. Schedules, issues and Dependabot also start runs on the default
 * branch's head, but those do not test that commit.
 */
export function readBaseChecks(api: RepoApi, sha: string): Promise<Check[]> {
  return readChecks(api, sha, ['push', 'merge_group']);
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

/** The file names of the enabled Actions workflows. GitHub's built-in workflows, such as Dependabot's, have no file. */
export async function readWorkflows(api: RepoApi): Promise<string[]> {
  const all =
    (await tolerate([403, 404], api.paginate('GET /repos/{owner}/{repo}/actions/workflows', {}, workflows))) ?? [];
  return all.flatMap(({ path, state }) => (state === 'active' && path.startsWith('.github/') ? fileOf(path) : []));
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
    return merged ? namesOf((await readChecks(api, merged.head.sha)).filter(({ run }) => !run)) : [];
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
  await api.request(`POST /repos/{owner}/{repo}/actions/runs/{run_id}/${how}`, { run_id: id }, z.unknown());
}

/**
 * Adds a check for the run itself when its jobs do not show its state: more jobs are to come, it awaits approval, or it
 * never started.
 */
function checksOfRun(run: schema.WorkflowRun, jobs: schema.Job[]): Check[] {
  const origin = { id: run.id, attempt: run.run_attempt, workflow: fileOf(run.path) };
  const checks = jobs.map((job): Check => ({ ...fromCheckRun(job), run: { ...origin, jobId: job.id } }));
  const runCheck: Check = {
    id: `run-${run.id}.${run.run_attempt}`,
    name: run.name ?? origin.workflow,
    state: stateOf(run),
    startedAt: run.run_started_at,
    url: run.html_url,
    run: origin,
  };
  const isShownByJobs = isPending(runCheck)
    ? checks.some(isPending)
    : isRed(runCheck)
      ? checks.some(isRed)
      : checks.length > 0;
  return isShownByJobs ? checks : [...checks, runCheck];
}

function fromCheckRun(item: schema.Job & { output?: string }): Check {
  const { id, name, started_at: startedAt, html_url, output: summary } = item;
  return {
    id: `check-${id}`,
    name,
    state: stateOf(item),
    startedAt,
    url: html_url ?? undefined,
    summary,
    checkRunId: id,
  };
}

function fromStatus({ id, context, state, created_at, target_url, description }: schema.Status): Check {
  return {
    id: `status-${id}`,
    name: context,
    state: state === 'success' ? 'passed' : state === 'pending' ? 'running' : 'failed',
    startedAt: created_at,
    url: target_url ?? undefined,
    summary: description ?? undefined,
  };
}

/** An unknown conclusion counts as a failure. */
function stateOf({ status, conclusion }: { status: string | null; conclusion: string | null }): Check['state'] {
  if (conclusion === 'action_required' || status === 'action_required' || status === 'waiting') return 'held';
  if (status !== 'completed' || conclusion === null) return 'running';
  if (conclusion === 'success') return 'passed';
  if (conclusion === 'skipped' || conclusion === 'neutral') return 'skipped';
  return conclusion === 'cancelled' || conclusion === 'stale' ? 'interrupted' : 'failed';
}

/** An event such as a new label can start a run that skips every job. That must not hide the run that did the work. */
function latestRuns(runs: schema.WorkflowRun[]): schema.WorkflowRun[] {
  const keyOf = (run: schema.WorkflowRun): string => `${run.workflow_id} ${run.event}`;
  const worked = new Set(runs.filter(({ conclusion }) => conclusion !== 'skipped').map(keyOf));
  return latest(
    runs.filter((run) => run.conclusion !== 'skipped' || !worked.has(keyOf(run))),
    keyOf,
  );
}

/**
 * Keeps the newest item for each key. GitHub's `filter=latest` works only within one check suite, so it still lists a
 * superseded failure.
 */
function latest<T extends { id: number }>(items: T[], keyOf: (item: T) => string): T[] {
  const oldestFirst = items.toSorted((a, b) => a.id - b.id);
  return [...new Map(oldestFirst.map((item) => [keyOf(item), item])).values()];
}

function fileOf(path: string): string {
  return path.replace(/@.*/, '').replace(/.*\//, '');
}
