import { need, needChecks } from '../core/access.ts';
import {
  addCheck,
  addStatus,
  checkChanged,
  everyCheck,
  latestIn,
  latestStatuses,
  suiteOfApp,
  suitesOf,
} from '../core/checks.ts';
import { found } from '../core/errors.ts';
import { created } from '../http/reply.ts';
import type { Check, Suite } from '../model.ts';
import { type Call, commitAt, page, passes, type Routes } from './call.ts';
import { checkJson, statusJson, suiteJson } from './render-checks.ts';
import { apiUrl, repoJson, webUrl } from './render-repos.ts';

export const checkRoutes: Routes = {
  'GET ~/commits/{ref}/check-runs': async (c) => listChecks(c, suitesOf(c.repo, await commitAt(c))),
  'GET ~/check-suites/{check_suite_id}/check-runs': (c) =>
    listChecks(c, [
      found([...c.repo.suites.values()].flat().find((suite) => suite.id === Number(c.params.check_suite_id))),
    ]),
  'GET ~/commits/{ref}/check-suites': async (c) => {
    needChecks(c.token);
    return page(c, suitesOf(c.repo, await commitAt(c)), (suite) => suiteJson(c.w, c.repo, suite), 'check_suites');
  },
  'GET ~/check-runs/{check_run_id}': (c) => checkJson(c.w, c.repo, checkOf(c)),
  'GET ~/check-runs/{check_run_id}/annotations': (c) => {
    const { annotations, suite } = checkOf(c);
    const blank = { start_column: null, end_column: null, raw_details: null };
    return page(c, annotations, (each) => ({
      ...blank,
      ...each,
      title: each.title ?? null,
      blob_href: `${webUrl(c.w, c.repo)}/blob/${suite.sha}/${each.path}`,
    }));
  },
  // On GitHub only Apps may write check runs. Here any writer may, as an App of their name, so that tests can.
  'POST ~/check-runs': async (c) => {
    needChecks(c.token);
    need(c.repo, c.user, 'write');
    const sha = await commitAt(c, c.body.head_sha);
    const suite = suiteOfApp(c.w, c.repo, sha, c.user.login.replace('[bot]', ''));
    return created(update(c, addCheck(c.w, suite, c.body.name)));
  },
  'PATCH ~/check-runs/{check_run_id}': (c) => {
    need(c.repo, c.user, 'write');
    return update(c, checkOf(c));
  },

  'POST ~/statuses/{sha}': async (c) => {
    need(c.repo, c.user, 'write', 404);
    const sha = await commitAt(c, c.params.sha);
    const { state, context = 'default', description = null, target_url: targetUrl = null } = c.body;
    const status = { id: c.w.nextBigId(), state, context, description, targetUrl, user: c.user, createdAt: Date.now() };
    addStatus(c.w, c.repo, sha, status);
    return created(statusJson(c.w, c.repo, sha, status));
  },
  'GET ~/commits/{ref}/statuses': async (c) => {
    const sha = await commitAt(c, c.params.ref, 404);
    return page(c, (c.repo.statuses.get(sha) ?? []).toReversed(), (status) => statusJson(c.w, c.repo, sha, status));
  },
  'GET ~/commits/{ref}/status': async (c) => {
    const sha = await commitAt(c, c.params.ref, 404);
    const statuses = latestStatuses(c.repo, sha);
    const any = (...states: string[]) => statuses.some((status) => states.includes(status.state));
    const state = any('error', 'failure') ? 'failure' : any('pending') || statuses.length === 0 ? 'pending' : 'success';
    const url = `${apiUrl(c.w, c.repo)}/commits/${sha}`;
    return page(
      c,
      statuses,
      (status) => ({ ...statusJson(c.w, c.repo, sha, status), creator: undefined }),
      'statuses',
      { state, sha, repository: repoJson(c.w, c.repo), commit_url: url, url: `${url}/status` },
    );
  },
};

function checkOf(c: Call): Check {
  needChecks(c.token);
  return found(everyCheck(c.repo).find((check) => check.id === Number(c.params.check_run_id)));
}

function listChecks(c: Call, suites: Suite[]) {
  needChecks(c.token);
  const checks = suites.flatMap((suite) => (c.query.get('filter') === 'all' ? suite.checks : latestIn(suite)));
  const wanted = checks.filter((check) => passes(c, 'check_name', check.name) && passes(c, 'status', check.status));
  return page(
    c,
    wanted.sort((a, b) => b.id - a.id),
    (check) => checkJson(c.w, c.repo, check),
    'check_runs',
  );
}

function update(c: Call, check: Check) {
  const {
    name,
    status,
    conclusion,
    started_at,
    completed_at,
    details_url,
    output: { annotations = [], ...output } = {},
  } = c.body;
  check.name = name ?? check.name;
  check.status = conclusion ? 'completed' : (status ?? check.status);
  check.conclusion = check.status === 'completed' ? (conclusion ?? check.conclusion) : null;
  check.startedAt = Date.parse(started_at) || check.startedAt;
  check.completedAt = check.status === 'completed' ? Date.parse(completed_at) || Date.now() : undefined;
  check.detailsUrl = details_url ?? check.detailsUrl;
  Object.assign(check.output, output);
  check.annotations.push(...annotations);
  checkChanged(c.w, c.repo, c.user, check);
  return checkJson(c.w, c.repo, check);
}
