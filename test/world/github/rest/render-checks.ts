import { latestIn, suiteState } from '../core/checks.ts';
import { openPulls } from '../core/issues.ts';
import type { Check, Repo, Run, Status, Suite } from '../model.ts';
import { iso, nodeId, type World } from '../world.ts';
import { apiUrl, appJson, repoJson, userJson, webUrl } from './render-repos.ts';

export function checkUrl(w: World, repo: Repo, check: Check): string {
  return check.suite.run
    ? `${webUrl(w, repo)}/actions/runs/${check.suite.run.id}/job/${check.jobId}`
    : `${webUrl(w, repo)}/runs/${check.id}`;
}

export function checkJson(w: World, repo: Repo, check: Check) {
  const url = `${apiUrl(w, repo)}/check-runs/${check.id}`;
  const { title = null, summary = null, text = null } = check.output;
  return {
    ...progressJson(check),
    id: check.id,
    node_id: nodeId('CR', check.id),
    url,
    html_url: checkUrl(w, repo, check),
    details_url: check.detailsUrl ?? checkUrl(w, repo, check),
    external_id: '',
    output: {
      title,
      summary,
      text,
      annotations_count: check.annotations.length,
      annotations_url: `${url}/annotations`,
    },
    check_suite: { id: check.suite.id },
    app: appJson(w, check.suite.app),
    pull_requests: pullsJson(w, repo, check.suite),
  };
}

export async function suiteJson(w: World, repo: Repo, suite: Suite) {
  const url = `${apiUrl(w, repo)}/check-suites/${suite.id}`;
  return {
    ...(await originJson(w, repo, suite)),
    ...suiteState(suite),
    id: suite.id,
    node_id: nodeId('CS', suite.id),
    url,
    before: null,
    after: suite.sha,
    updated_at: iso(suite.run?.updatedAt ?? suite.createdAt),
    app: appJson(w, suite.app),
    latest_check_runs_count: latestIn(suite).length,
    check_runs_url: `${url}/check-runs`,
  };
}

export async function runJson(w: World, repo: Repo, run: Run) {
  const base = apiUrl(w, repo);
  const url = `${base}/actions/runs/${run.id}`;
  const origin = await originJson(w, repo, run.suite);
  return {
    ...origin,
    id: run.id,
    node_id: nodeId('WFR', run.id),
    name: run.workflow.name,
    path: run.workflow.path,
    display_title: origin.head_commit.message.split('\n')[0],
    run_number: run.number,
    run_attempt: run.attempt,
    event: run.event,
    status: run.status,
    conclusion: run.conclusion,
    workflow_id: run.workflow.id,
    check_suite_id: run.suite.id,
    actor: userJson(w, run.actor),
    head_repository: origin.repository,
    updated_at: iso(run.updatedAt),
    run_started_at: iso(run.suite.checks.at(-1)?.startedAt ?? run.suite.createdAt),
    url,
    html_url: `${webUrl(w, repo)}/actions/runs/${run.id}`,
    jobs_url: `${url}/jobs`,
    logs_url: `${url}/logs`,
    cancel_url: `${url}/cancel`,
    rerun_url: `${url}/rerun`,
    artifacts_url: `${url}/artifacts`,
    check_suite_url: `${base}/check-suites/${run.suite.id}`,
    workflow_url: `${base}/actions/workflows/${run.workflow.id}`,
  };
}

export function jobJson(w: World, repo: Repo, check: Check) {
  const base = apiUrl(w, repo);
  const { name, status, conclusion, started_at, completed_at } = progressJson(check);
  return {
    ...progressJson(check),
    id: check.jobId,
    node_id: nodeId('CR', check.id),
    run_id: check.suite.run?.id,
    run_attempt: check.attempt,
    run_url: `${base}/actions/runs/${check.suite.run?.id}`,
    workflow_name: check.suite.run?.workflow.name,
    head_branch: check.suite.branch,
    url: `${base}/actions/jobs/${check.jobId}`,
    html_url: checkUrl(w, repo, check),
    check_run_url: `${base}/check-runs/${check.id}`,
    created_at: started_at,
    steps: [{ name: `Run sh ${name}.sh`, number: 1, status, conclusion, started_at, completed_at }],
    labels: ['ubuntu-latest'],
    runner_id: null,
    runner_name: null,
    runner_group_id: null,
    runner_group_name: null,
  };
}

export function statusJson(
  w: World,
  repo: Repo,
  sha: string,
  { id, state, context, description, targetUrl, user, createdAt }: Status,
) {
  return {
    id,
    node_id: nodeId('SC', id),
    url: `${apiUrl(w, repo)}/statuses/${sha}`,
    avatar_url: null,
    state,
    context,
    description,
    target_url: targetUrl,
    creator: userJson(w, user),
    created_at: iso(createdAt),
    updated_at: iso(createdAt),
  };
}

function progressJson(check: Check) {
  return {
    name: check.name,
    head_sha: check.suite.sha,
    status: check.status,
    conclusion: check.conclusion,
    started_at: iso(check.startedAt),
    completed_at: iso(check.completedAt),
  };
}

async function originJson(w: World, repo: Repo, suite: Suite) {
  const { sha, tree, message, author, committer } = await repo.git.commit(suite.sha);
  const head_commit = {
    id: sha,
    tree_id: tree,
    message,
    timestamp: iso(committer.date),
    author: { name: author.name, email: author.email },
    committer: { name: committer.name, email: committer.email },
  };
  return {
    head_sha: sha,
    head_branch: suite.branch,
    head_commit,
    created_at: iso(suite.createdAt),
    repository: repoJson(w, repo),
    pull_requests: pullsJson(w, repo, suite),
  };
}

function pullsJson(w: World, repo: Repo, suite: Suite) {
  const end = (ref: string, sha: string) => ({
    ref,
    sha,
    repo: { id: repo.id, url: apiUrl(w, repo), name: repo.name },
  });
  return openPulls(repo)
    .filter(({ pull }) => pull.headSha === suite.sha && pull.headRepo === repo)
    .map(({ number, pull }) => ({
      id: pull.id,
      number,
      url: `${apiUrl(w, repo)}/pulls/${number}`,
      head: end(pull.headRef, pull.headSha),
      base: end(pull.baseRef, pull.baseSha),
    }));
}
