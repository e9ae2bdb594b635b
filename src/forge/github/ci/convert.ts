import { type Check, isPending, isRed } from '../../../domain/pull/checks.ts';
import type * as schema from './schema.ts';

// Turns GitHub's jobs, check runs and commit statuses into checks.

const ACTIONS_APP = 'github-actions';
const REVIEW_EVENTS = ['pull_request_review', 'pull_request_review_comment', 'issue_comment'];

/**
 * Adds a check for the run itself when its jobs do not show its state: more jobs are to come, it awaits approval, or it
 * never started.
 */
export function checksOfRun(run: schema.WorkflowRun, jobs: schema.Job[]): Check[] {
  const checks = jobs.map((job): Check => {
    const check = { ...fromCheckRun(job), app: ACTIONS_APP, run: { ...originOf(run), jobId: job.id } };
    return isRed(check) && run.conclusion === 'success' ? { ...check, mayFail: true } : check;
  });
  const runCheck = fromRun(run);
  const isShownByJobs = isPending(runCheck)
    ? checks.some(isPending)
    : isRed(runCheck)
      ? checks.some(isRed)
      : checks.length > 0;
  return isShownByJobs ? checks : [...checks, runCheck];
}

export function fromRun(run: schema.WorkflowRun): Check {
  return {
    id: `run-${run.id}.${run.run_attempt}`,
    name: run.name ?? fileOf(run.path),
    state: stateOf(run),
    startedAt: run.run_started_at,
    endedAt: run.status === 'completed' ? run.updated_at : undefined,
    app: ACTIONS_APP,
    url: run.html_url,
    run: originOf(run),
  };
}

export function fromCheckRun(item: schema.Job & Partial<Pick<schema.CheckRun, 'output' | 'app'>>): Check {
  return {
    id: `check-${item.id}`,
    name: item.name,
    state: stateOf(item),
    startedAt: item.started_at,
    endedAt: item.completed_at,
    app: item.app?.slug?.toLowerCase(),
    url: item.html_url ?? undefined,
    summary: item.output,
    checkRunId: item.id,
  };
}

export function fromStatus({ id, context, state, created_at, creator, target_url, description }: schema.Status): Check {
  return {
    id: `status-${id}`,
    name: context,
    state: state === 'success' ? 'passed' : state === 'pending' ? 'running' : 'failed',
    startedAt: created_at,
    endedAt: state === 'pending' ? undefined : created_at,
    app: creator?.login.toLowerCase().replace(/\[bot\]$/, ''),
    url: target_url ?? undefined,
    summary: description ?? undefined,
  };
}

/** GitHub starts such runs for its own services, such as Copilot, Dependabot and the default setup of CodeQL. */
export function isBuiltIn({ event, path }: schema.WorkflowRun): boolean {
  return event === 'dynamic' || path.startsWith('dynamic/');
}

export function fileOf(path: string): string {
  return path.replace(/@.*/, '').replace(/.*\//, '');
}

function originOf(run: schema.WorkflowRun): NonNullable<Check['run']> {
  return {
    id: run.id,
    attempt: run.run_attempt,
    workflow: fileOf(run.path),
    ...(isBuiltIn(run) && { isBuiltIn: true }),
    ...(REVIEW_EVENTS.includes(run.event) && { isForReview: true }),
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
