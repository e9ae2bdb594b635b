import { randomUUID } from 'node:crypto';
import { need } from '../core/access.ts';
import { latestIn } from '../core/checks.ts';
import { approve, cancel, ciWorkflow, hasCi, rerun, rerunFailed } from '../core/ci.ts';
import { found, Refusal } from '../core/errors.ts';
import { tipOf } from '../core/repos.ts';
import { Reply } from '../http/reply.ts';
import type { Run, Workflow } from '../model.ts';
import { iso, nodeId } from '../world.ts';
import { type Call, page, passes, type Routes } from './call.ts';
import { jobJson, runJson } from './render-checks.ts';
import { apiUrl, webUrl } from './render-repos.ts';

export const actionRoutes: Routes = {
  'GET ~/actions/runs': (c) => {
    const runs = c.repo.runs.filter(
      ({ suite, ...run }) =>
        passes(c, 'head_sha', suite.sha) &&
        passes(c, 'branch', suite.branch) &&
        passes(c, 'check_suite_id', suite.id) &&
        passes(c, 'event', run.event) &&
        passes(c, 'status', run.status, run.conclusion),
    );
    return page(c, runs.reverse(), (run) => runJson(c.w, c.repo, run), 'workflow_runs');
  },
  'GET ~/actions/runs/{run_id}': (c) => runJson(c.w, c.repo, runOf(c)),
  'GET ~/actions/runs/{run_id}/jobs': (c) =>
    page(
      c,
      c.query.get('filter') === 'all' ? runOf(c).suite.checks : latestIn(runOf(c).suite),
      (check) => jobJson(c.w, c.repo, check),
      'jobs',
    ),
  'GET ~/actions/jobs/{job_id}': (c) => jobJson(c.w, c.repo, jobOf(c)),
  'GET ~/actions/jobs/{job_id}/logs': (c) => {
    const text = found(jobOf(c).log);
    if (c.w.switches.logsExpired) throw new Refusal(410, 'Gone');
    const path = `/logs/${randomUUID()}.txt`;
    c.w.logLinks.set(path, { text, expiresAt: Date.now() + 60_000 });
    return new Reply(302, undefined, { location: c.w.logsUrl + path });
  },
  'POST ~/actions/runs/{run_id}/rerun': (c) => act(c, rerun, runOf(c)),
  'POST ~/actions/runs/{run_id}/rerun-failed-jobs': (c) => {
    if (runOf(c).conclusion === 'success') throw new Refusal(403, 'This workflow run cannot be retried');
    return act(c, rerunFailed, runOf(c));
  },
  'POST ~/actions/jobs/{job_id}/rerun': (c) => act(c, rerun, jobOf(c).suite.run as Run),
  'POST ~/actions/runs/{run_id}/approve': (c) => act(c, approve, runOf(c)),
  'POST ~/actions/runs/{run_id}/cancel': (c) => act(c, cancel, runOf(c), 202),
  'GET ~/actions/workflows': async (c) => {
    const { repo } = c;
    const tip = tipOf(repo, repo.defaultBranch);
    const usesCi = repo.runs.some((run) => run.workflow.id === repo.id) || (tip && (await hasCi(repo, tip)));
    const all = [...(usesCi ? [ciWorkflow(repo)] : []), ...(repo.workflows ?? [])];
    return page(c, all, (workflow) => workflowJson(c, workflow), 'workflows');
  },
};

function workflowJson({ w, repo }: Call, { id, name, path }: Workflow) {
  const at = iso(repo.createdAt);
  const html_url = `${webUrl(w, repo)}/actions/workflows/${path.split('/').at(-1)}`;
  return {
    id,
    node_id: nodeId('W', id),
    name,
    path,
    state: 'active',
    url: `${apiUrl(w, repo)}/actions/workflows/${id}`,
    html_url,
    badge_url: `${html_url}/badge.svg`,
    created_at: at,
    updated_at: at,
  };
}

const runOf = (c: Call) => found(c.repo.runs.find((run) => run.id === Number(c.params.run_id)));
const jobOf = (c: Call) =>
  found(c.repo.runs.flatMap((run) => run.suite.checks).find((check) => check.jobId === Number(c.params.job_id)));

function act(c: Call, action: typeof cancel, run: Run, status = 201): Reply {
  need(c.repo, c.user, 'write');
  action(c.w, c.repo, run);
  return new Reply(status, {});
}
