import type { Check, Repo, Status, Suite, User } from '../model.ts';
import type { World } from '../world.ts';
import { openPulls, touch } from './issues.ts';

export type Verdict = 'passed' | 'pending' | 'failed';

export const suitesOf = (repo: Repo, sha: string) => repo.suites.get(sha) ?? [];
export const everyCheck = (repo: Repo) => [...repo.suites.values()].flat().flatMap((suite) => suite.checks);
/** As `filter=latest`: only a newer run in the same suite hides an older one. */
export const listedChecks = (repo: Repo, sha: string) => suitesOf(repo, sha).flatMap(latestIn);
export const latestIn = (suite: Suite) => [...new Map(suite.checks.map((check) => [check.name, check])).values()];
export const latestStatuses = (repo: Repo, sha: string) => [
  ...new Map((repo.statuses.get(sha) ?? []).map((status) => [status.context, status])).values(),
];

export function addSuite(w: World, repo: Repo, sha: string, app: string, branch: string | null): Suite {
  const suite = { id: w.nextBigId(), sha, branch, app, createdAt: Date.now(), checks: [] };
  repo.suites.set(sha, [...suitesOf(repo, sha), suite]);
  return suite;
}

/** An App has one suite for each commit. */
export function suiteOfApp(w: World, repo: Repo, sha: string, app: string): Suite {
  return suitesOf(repo, sha).find((each) => each.app === app && !each.run) ?? addSuite(w, repo, sha, app, null);
}

export function addCheck(w: World, suite: Suite, name: string): Check {
  const id = w.nextBigId();
  const check = {
    id,
    jobId: w.switches.jobIdIsCheckId ? id : w.nextBigId(),
    suite,
    name,
    status: 'queued',
    conclusion: null,
    startedAt: Date.now(),
    attempt: suite.run?.attempt ?? 1,
    output: {},
    annotations: [],
  };
  suite.checks.push(check);
  return check;
}

export function checkChanged(w: World, repo: Repo, sender: User, check: Check): void {
  touchPulls(w, repo, check.suite.sha);
  w.emit({ event: 'check_run', action: check.status === 'completed' ? 'completed' : 'created', repo, sender, check });
}

export function addStatus(w: World, repo: Repo, sha: string, status: Status): void {
  repo.statuses.set(sha, [...(repo.statuses.get(sha) ?? []), status]);
  touchPulls(w, repo, sha);
  w.emit({ event: 'status', repo, sender: status.user, status: { ...status, sha } });
}

/** The newest result under each name, which is what branch rules look at. */
export function verdicts(repo: Repo, sha: string): Map<string, Verdict> {
  const result = new Map<string, Verdict>();
  for (const check of listedChecks(repo, sha).sort((a, b) => a.id - b.id)) {
    const passed = ['success', 'neutral', 'skipped'].includes(check.conclusion ?? '');
    result.set(check.name, check.status !== 'completed' ? 'pending' : passed ? 'passed' : 'failed');
  }
  for (const { context, state } of latestStatuses(repo, sha)) {
    if ((result.get(context) ?? 'passed') === 'passed')
      result.set(context, state === 'success' ? 'passed' : state === 'pending' ? 'pending' : 'failed');
  }
  return result;
}

export function suiteState(suite: Suite): { status: string; conclusion: string | null } {
  if (suite.run) return { status: suite.run.status, conclusion: suite.run.conclusion };
  const checks = latestIn(suite);
  if (checks.length === 0) return { status: 'queued', conclusion: null };
  if (checks.some((check) => check.status !== 'completed')) return { status: 'in_progress', conclusion: null };
  return {
    status: 'completed',
    conclusion: checks.find((check) => check.conclusion !== 'success')?.conclusion ?? 'success',
  };
}

function touchPulls(w: World, repo: Repo, sha: string): void {
  if (!w.switches.quietUpdates) for (const pull of openPulls(repo)) if (pull.pull.headSha === sha) touch(pull);
}
