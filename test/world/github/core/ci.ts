import type { Check, Repo, Run, User, Workflow } from '../model.ts';
import type { World } from '../world.ts';
import { addCheck, addSuite, checkChanged, latestIn } from './checks.ts';
import { Refusal } from './errors.ts';
import { runJob, stamp } from './jobs.ts';

export const WORKFLOW = { name: 'CI', path: '.github/workflows/ci.yml', job: 'ci' };
export type Trigger = { sha: string; branch: string; event: string; actor: User } & Pick<Run, 'action' | 'labels'>;

const DEFAULT_TYPES = ['opened', 'synchronize', 'reopened'];

/** The workflow that runs `ci.sh`. */
export const ciWorkflow = (repo: Repo): Workflow => ({
  id: repo.id,
  name: WORKFLOW.name,
  path: WORKFLOW.path,
  on: [],
  jobs: [{ name: WORKFLOW.job, run: 'exec sh ci.sh' }],
});

export const isBuiltIn = (workflow: Workflow) => workflow.path.startsWith('dynamic/');

/** As on GitHub, a pull request event that names no activity type stands for three of them. */
export function matches(on: string[], { event, action }: Pick<Trigger, 'event' | 'action'>): boolean {
  const isDefault = !/^pull_request(_target)?$/.test(event) || DEFAULT_TYPES.includes(action ?? '');
  return on.includes(`${event}.${action}`) || (isDefault && on.includes(event));
}

export const hasCi = async (repo: Repo, sha: string) =>
  (await repo.git.tree(sha)).some((entry) => entry.path === 'ci.sh');

/** Starts the commit's `ci.sh` as an Actions run, a little late. */
export function triggerCi(w: World, repo: Repo, trigger: Trigger): void {
  const { sha, branch, event } = trigger;
  const unapproved = w.ci.needsApproval && branch !== repo.defaultBranch && event !== 'merge_group';
  w.later(w.switches.checksDelayMs, async () => {
    const [present, commit] = await Promise.all([hasCi(repo, sha), repo.git.commit(sha)]);
    if (w.switches.emptySuites && !repo.suites.has(sha)) addSuite(w, repo, sha, 'idle-app', branch);
    const skipped =
      event !== 'merge_group' && /\[(skip ci|ci skip|no ci|skip actions|actions skip)\]/i.test(commit.message);
    if (!present || skipped) return;
    if (w.switches.supersededRuns && !unapproved) addSuperseded(w, repo, trigger);
    const run = addRun(w, repo, ciWorkflow(repo), trigger);
    if (!unapproved) return begin(w, repo, run);
    if (!w.switches.hideUnapprovedRuns) addCheck(w, run.suite, WORKFLOW.job);
    finish(w, repo, run, 'action_required');
  });
}

export function startRun(w: World, repo: Repo, workflow: Workflow, trigger: Trigger): void {
  const rivals = repo.runs.filter((run) => run.workflow === workflow && run.suite.branch === trigger.branch);
  if (workflow.cancelInProgress) for (const run of rivals) if (run.status !== 'completed') cancel(w, repo, run);
  begin(w, repo, addRun(w, repo, workflow, trigger));
}

export function rerunFailed(w: World, repo: Repo, run: Run): void {
  const passed = latestIn(run.suite).filter(({ conclusion }) => conclusion === 'success');
  rerun(
    w,
    repo,
    run,
    run.workflow.jobs.filter((job) => !passed.some(({ name }) => name === job.name)),
  );
}

export function rerun(w: World, repo: Repo, run: Run, jobs = run.workflow.jobs): void {
  if (isBuiltIn(run.workflow)) throw new Refusal(403, 'This workflow run cannot be retried');
  if (run.status !== 'completed') {
    if (w.switches.refuseRerunWhileRunning) throw new Refusal(403, 'This workflow is already running');
    cancel(w, repo, run);
  }
  run.attempt += 1;
  begin(w, repo, run, jobs);
}

export function approve(w: World, repo: Repo, run: Run): void {
  if (run.conclusion !== 'action_required') throw new Refusal(403, 'This run is not waiting for approval');
  begin(w, repo, run);
}

export function cancel(w: World, repo: Repo, run: Run): void {
  if (run.status === 'completed') throw new Refusal(409, 'Cannot cancel a workflow run that is completed.');
  run.kill?.();
  for (const check of unfinished(run)) check.log = stamp(['##[error]The operation was canceled.']);
  finish(w, repo, run, 'cancelled');
}

function addRun(w: World, repo: Repo, workflow: Workflow, { sha, branch, ...cause }: Trigger): Run {
  const suite = addSuite(w, repo, sha, 'github-actions', branch);
  suite.run = {
    id: w.nextBigId(),
    number: repo.runs.length + 1,
    suite,
    workflow,
    ...cause,
    attempt: 1,
    status: 'queued',
    conclusion: null,
    updatedAt: Date.now(),
  };
  repo.runs.push(suite.run);
  return suite.run;
}

/** What a concurrency group leaves behind when two events name one commit. */
function addSuperseded(w: World, repo: Repo, trigger: Trigger): void {
  const run = addRun(w, repo, ciWorkflow(repo), trigger);
  const at = Date.now() - 2000;
  run.suite.createdAt = at;
  Object.assign(run, { status: 'completed', conclusion: 'cancelled', updatedAt: at, superseded: true });
  const log = stamp(['##[error]Canceling since a higher priority waiting request exists']);
  Object.assign(addCheck(w, run.suite, WORKFLOW.job), {
    status: 'completed',
    conclusion: 'cancelled',
    startedAt: at,
    completedAt: at,
    log,
  });
}

function begin(w: World, repo: Repo, run: Run, jobs = run.workflow.jobs): void {
  Object.assign(run, { status: 'queued', conclusion: null, updatedAt: Date.now() });
  const { attempt } = run;
  const queued = jobs.map((job) => ({ job, check: addCheck(w, run.suite, job.name) }));
  for (const { check } of queued) checkChanged(w, repo, run.actor, check);
  async function execute(): Promise<void> {
    for (const { job, check } of queued) {
      const conclusion = matches(job.skipOn ?? [], run) ? 'skipped' : await runJob(w, repo, run, job, check);
      if (!conclusion || run.attempt !== attempt || run.status === 'completed') return;
      complete(w, repo, run, check, conclusion);
    }
    finish(w, repo, run, conclusionOf(run));
  }
  if (w.ci.held) w.ci.waiting.push(() => w.background(execute));
  else w.background(execute);
}

/** A job that may fail keeps its failure, but the run succeeds. */
function conclusionOf({ suite, workflow }: Run): string {
  const checks = latestIn(suite);
  const mayFail = (name: string) => workflow.jobs.some((job) => job.name === name && job.continueOnError);
  if (checks.some(({ name, conclusion }) => conclusion === 'failure' && !mayFail(name))) return 'failure';
  return checks.every(({ conclusion }) => conclusion === 'skipped') ? 'skipped' : 'success';
}

function finish(w: World, repo: Repo, run: Run, conclusion: string): void {
  Object.assign(run, { status: 'completed', conclusion, updatedAt: Date.now() });
  for (const check of unfinished(run)) complete(w, repo, run, check, conclusion);
}

function complete(w: World, repo: Repo, run: Run, check: Check, conclusion: string): void {
  checkChanged(w, repo, run.actor, Object.assign(check, { status: 'completed', conclusion, completedAt: Date.now() }));
}

const unfinished = (run: Run) => run.suite.checks.filter((check) => check.status !== 'completed');
