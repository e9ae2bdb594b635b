import { expect, it } from 'vitest';
import { readChecks, readUsualChecks, rerunOnce } from '../../../src/forge/github/ci/checks.ts';
import { checksOfRun } from '../../../src/forge/github/ci/convert.ts';
import { combineRuns } from '../../../src/forge/github/ci/repeated-runs.ts';
import * as schema from '../../../src/forge/github/ci/schema.ts';
import { readWorkflows } from '../../../src/forge/github/ci/workflows.ts';
import { eventually, R, REPO, setUp } from '../../world/github/fixture.ts';
import { connect } from './connect.ts';

/** A run's conclusion, and that of each job. `null` is unfinished. */
type Run = [string | null, Record<string, string | null>];
const progress = (conclusion: string | null) => ({ conclusion, status: conclusion ? 'completed' : 'in_progress' });
const FAILED: Run = ['failure', { lint: 'success', test: 'failure' }];
const PASSED: Run = ['success', { lint: 'success', test: 'success' }];
const LINTED: Run = ['success', { lint: 'success', test: 'skipped' }];
const SKIPPED: Run = ['skipped', { lint: 'skipped', test: 'skipped' }];
const CANCELLED: Run = ['cancelled', { lint: 'success', test: 'cancelled' }];

it.each<[string, Run[], string[]]>([
  ['a newer result replaces an older one', [FAILED, PASSED], ['test passed']],
  ['a skipped run hides nothing', [FAILED, SKIPPED], ['test failed']],
  ['a skipped job hides nothing', [FAILED, LINTED], ['test failed']],
  ['a run that a newer one cancelled hides nothing', [PASSED, CANCELLED, SKIPPED], ['test passed']],
  ['a finished job counts before a cancelled one', [PASSED, CANCELLED, LINTED], ['test passed']],
  ['a job that was only cancelled and skipped has no result', [LINTED, CANCELLED, SKIPPED], ['test interrupted']],
  ['the newest run counts even if it was cancelled', [PASSED, CANCELLED], ['test interrupted']],
  ['a job that always skips stays skipped', [LINTED, LINTED], ['test skipped']],
  ['an unfinished run may still add the job', [[null, { lint: 'success' }], LINTED], ['test skipped', 'CI running']],
  [
    'a skipped job stands for its whole matrix',
    [['failure', { 'test (a)': 'success', 'test (b)': 'failure', tests: 'failure' }], LINTED],
    ['test (a) passed', 'test (b) failed'],
  ],
])('with several runs of a workflow on one commit, %s', async (_, history, expected) => {
  const common = { name: 'CI', path: 'ci.yml', workflow_id: 1, event: 'pull_request', html_url: '' };
  const runs = history.map(([conclusion], id) => schema.workflowRun.parse({ id, ...common, ...progress(conclusion) }));
  const checks = await combineRuns(runs.toReversed(), async (run) => {
    const jobs = Object.entries(history[run.id]?.[1] ?? {}).map(([name, end], id) => ({ id, name, ...progress(end) }));
    return checksOfRun(run, schema.jobs.parse({ jobs }));
  });
  expect(checks.filter(({ name }) => name !== 'lint').map(({ name, state }) => `${name} ${state}`)).toEqual(expected);
});

it('says who reported each check, which jobs may fail, and which runs are for a review or GitHub’s own', async () => {
  const { github, maintainer, openPull } = await setUp({}, { pageSize: 100 });
  const jobs = [
    { name: 'test', run: 'true', skipOn: ['pull_request.labeled'] },
    { name: 'nightly', run: 'false', continueOnError: true },
  ];
  github.ci.addWorkflow(REPO, { name: 'Tests', on: ['pull_request', 'pull_request.labeled'], jobs });
  github.ci.addWorkflow(REPO, { name: 'Notify', on: ['pull_request_review'], jobs: [{ name: 'notify', run: 'true' }] });
  github.ci.addCopilotReview(REPO, 'false');
  const { number, head } = await openPull('work', { a: '' });
  await maintainer.post(`${R}/issues/${number}/labels`, { labels: ['bug'] });
  await maintainer.post(`${R}/pulls/${number}/reviews`, { event: 'APPROVE' });
  github.ci.reportStatus(REPO, head.sha, { app: 'CodeRabbitAI', context: 'CodeRabbit', state: 'success' });
  github.ci.reportCheck(REPO, head.sha, { app: 'mergify', name: 'Protections', title: 'Waiting', summary: 'for one' });
  await eventually(() => github.ci.runs(REPO, 'Tests')).toMatchObject([
    { conclusion: 'success' },
    { conclusion: 'success' },
  ]);

  const { api } = connect(github);
  const read = async () => Object.fromEntries((await readChecks(api, head.sha)).map((check) => [check.name, check]));
  const endedAt = expect.any(Number);
  await eventually(read).toMatchObject({
    test: { state: 'passed', app: 'github-actions', endedAt },
    nightly: { state: 'failed', mayFail: true },
    notify: { state: 'passed', run: { isForReview: true } },
    Agent: { state: 'failed', run: { isBuiltIn: true } },
    'Cleanup artifacts': { state: 'passed' },
    CodeRabbit: { app: 'coderabbitai', endedAt },
    Protections: { state: 'running', app: 'mergify', summary: 'Waiting\nfor one', endedAt: undefined },
  });
  const { Agent, test } = await read();
  expect([Agent?.mayFail, test?.run?.isBuiltIn, test?.run?.isForReview]).toEqual([undefined, undefined, undefined]);
  await expect(rerunOnce(api, Agent?.run?.id as number, 1)).rejects.toMatchObject({
    kind: 'refused',
    message: expect.not.stringMatching(/token/i),
  });
});

it('expects no run from a workflow that has run only on a schedule, once it has seen a merged pull request', async () => {
  const { github, maintainer, openPull } = await setUp({}, { pageSize: 100 });
  const jobs = [{ name: 'job', run: 'true' }];
  github.ci.hold();
  github.ci.addWorkflow(REPO, { name: 'Stale', on: ['schedule'], jobs });
  github.ci.addWorkflow(REPO, { name: 'Scan', on: ['schedule', 'pull_request'], jobs });
  github.ci.addWorkflow(REPO, { name: 'Unseen', on: ['release'], jobs });
  const { number } = await openPull('work', { a: '' });
  const { sha } = await maintainer.put(`${R}/pulls/${number}/merge`, {});
  github.ci.trigger(REPO, 'schedule');
  await eventually(() => github.ci.runs(REPO, 'Scan')).toHaveLength(2);
  const { api } = connect(github);
  await readChecks(api, sha);
  expect(await readWorkflows(api)).toEqual(['stale.yml', 'scan.yml', 'unseen.yml']);
  await readUsualChecks(api);
  expect(await readWorkflows(api)).toEqual(['scan.yml', 'unseen.yml']);
});
