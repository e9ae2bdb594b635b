// Brings every kind of workflow into every wait, and records it there and again at its end.
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { afterAll, describe, expect, it } from 'vitest';
import manifest from '../../package.json' with { type: 'json' };
import { SCHEDULER_ID } from '../../src/domain/minion/ids.ts';
import { startEnvironment } from '../e2e/environment.ts';
import { commit, done, eventually, gate, READY, type Scenario, waiting } from '../e2e/scenario.ts';
import { RECORDINGS, save, saveHistory } from './recordings.ts';
import { captureGitHub, captureHome } from './stored.ts';

const folder = join(RECORDINGS, manifest.version);
if (existsSync(folder))
  throw new Error(
    `${manifest.version} is recorded. Raise the version in package.json, or delete ${folder} if it was never released.`,
  );

const environment = await startEnvironment({
  daemon: { max_retry_attempts: 1, max_retry_backoff_secs: 300 },
  merge: { guard_base: true },
  plan: { critique: true },
  notify: { deaf: { url_env: 'TO_NOBODY', events: ['blocked'] } },
});
afterAll(() => environment.stop());
const { github } = environment;
const deaf = createServer((_, response) => response.writeHead(503).end())
  .listen(0, '127.0.0.1')
  .unref();
await once(deaf, 'listening');
environment.env.TO_NOBODY = `http://127.0.0.1:${(deaf.address() as AddressInfo).port}`;
await mkdir(environment.path('state'));
await writeFile(environment.path('state', 'lab-name.txt'), 'lab\n');

const scenarios: Scenario[] = [];
const handleOf = async (id: string, runId?: string) => (await environment.temporal()).workflow.getHandle(id, runId);
const record = async (name: string, id: string, runId?: string) =>
  saveHistory(join(folder, `${name}.json.gz`), await handleOf(id, runId));
const forever = () => gate().opened;
const ask = () => ({ report: { outcome: 'blocked', summary: 'Stuck.', question: 'Which?' } });

async function begin(options: Parameters<typeof environment.scenario>[0] = {}, ...flags: string[]) {
  const scenario = await environment.scenario(options);
  scenarios.push(scenario);
  return Object.assign(scenario, { id: await scenario.start(...flags) });
}

async function at(scenario: Scenario, wanted: Parameters<Scenario['until']>[0], name: string) {
  await scenario.until(wanted);
  await record(`minion.${name}`, scenario.workflowId);
}

async function recordAny(type: string, status: string, name: string, holds = (_: string) => true) {
  await eventually(async () => {
    for await (const { workflowId, runId } of (await environment.temporal()).workflow.list({
      query: `WorkflowType = '${type}' AND ExecutionStatus = '${status}'`,
    }))
      if (holds(JSON.stringify(await (await handleOf(workflowId, runId)).fetchHistory())))
        return record(`${type}.${name}`, workflowId, runId);
    throw new Error(`No ${type} is ${name}.`);
  });
}
const hasTimer = (history: string) => history.includes('timerStartedEventAttributes');

describe.concurrent('waits of one Minion', () => {
  it('the long way to a merge', async () => {
    const scenario = await begin({
      agent: {
        implement: () => ({ bash: commit({ 'total.sh': 'echo 0\n', 'a.txt': 'ours\n' }), report: done('Wrote it.') }),
        review: () => ({ report: { summary: 'One.', findings: [{ severity: 'low', body: 'Name it.' }] } }),
        'fix-ci': () => ({ bash: commit({ 'total.sh': 'echo $(($2 * $1))\n' }), report: done('Mended.') }),
        judge: () => ({ report: { confidence: 5, reasoning: 'Unsure.' } }),
      },
    });
    await at(scenario, READY, 'ready');
    await scenario.review('REQUEST_CHANGES', 'Add a note.');
    await at(scenario, waiting('review'), 'changes-requested');
    await github.commit(scenario.repo, 'main', { 'a.txt': 'theirs\n' });
    await (await scenario.handle()).signal('changed');
    await scenario.untilRuns('resolve-conflict');
    await scenario.until(waiting('review'));
    await scenario.maintainer.put(
      `${scenario.root}/pulls/2/reviews/${(await scenario.maintainer.list(`${scenario.root}/pulls/2/reviews`))[0].id}/dismissals`,
      { message: 'Done.' },
    );
    await scenario.maintainer.post(`${scenario.root}/issues/2/labels`, { labels: ['gru:auto-merge'] });
    await scenario.untilNeedsReview();
    await record('minion.needs-review', scenario.workflowId);
    await scenario.review('APPROVE');
    await at(scenario, { state: 'done' }, 'merged');
  });

  it('at work, paused, blocked, orphaned, abandoned', async () => {
    const scenario = await begin({ agent: { implement: (_, nth) => (nth === 2 ? ask() : forever()) } });
    await scenario.untilRuns('implement');
    await (await scenario.handle()).signal('message', 'Mind the gap.');
    await recordAny(
      'minion',
      'Running',
      'agent-at-work',
      (history) => history.includes(scenario.workflowId) && history.includes('"glance"'),
    );
    await environment.gru(['stop', scenario.id]);
    await at(scenario, { state: 'paused' }, 'paused');
    await environment.gru(['resume', scenario.id]);
    await at(scenario, { state: 'blocked' }, 'blocked');
    await recordAny('notice', 'Running', 'retrying');
    await scenario.comment('The first.');
    await scenario.untilRuns('implement', 3);
    await scenario.maintainer.patch(`${scenario.root}/issues/1`, { state: 'closed' });
    await at(scenario, { state: 'orphaned' }, 'orphaned');
    await environment.gru(['abandon', scenario.id]);
    await at(scenario, { state: 'abandoned' }, 'abandoned');
  });

  it('backing off, failed', async () => {
    const scenario = await begin({ agent: { implement: () => ({ exit: 1 }) } });
    await scenario.untilRuns('implement');
    await at(scenario, { state: 'waiting', phase: 'implement' }, 'backing-off');
    await at(scenario, { state: 'failed' }, 'failed');
  });

  it('a plan', async () => {
    const scenario = await begin({}, '--plan', '--no-watch');
    await at(scenario, { phase: 'plan-approval' }, 'plan-approval');
    await scenario.label('gru:approved');
    await at(scenario, { phase: 'unwatched' }, 'unwatched');
    const parts = ['First', 'Second'].map((title) => ({ title, body: 'Half.' }));
    const big = await begin(
      { agent: { plan: () => ({ report: done('Big.', { plan: 'In halves.', parts }) }) } },
      '--plan',
    );
    await big.until({ phase: 'plan-approval' });
    await big.label('gru:approved');
    await at(big, { phase: 'split' }, 'split');
  });

  it('CI, and the merge queue', async () => {
    const slow = await begin({ repo: { files: { 'ci.sh': 'sleep 600\n' } }, pull: { files: { a: 'a' } } });
    await at(slow, waiting('ci', 'to finish'), 'adopted-awaiting-ci');
    const scenario = await begin({
      repo: { files: { 'ci.sh': '[ "$GITHUB_EVENT_NAME" != merge_group ] || sleep 600\n' } },
    });
    const limits = {
      max_entries_to_build: 5,
      max_entries_to_merge: 5,
      min_entries_to_merge: 1,
      min_entries_to_merge_wait_minutes: 0,
    };
    await scenario.maintainer.post(`${scenario.root}/rulesets`, {
      ...{
        name: 'main',
        enforcement: 'active',
        conditions: { ref_name: { include: ['~DEFAULT_BRANCH'], exclude: [] } },
      },
      rules: [
        {
          type: 'merge_queue',
          parameters: {
            ...limits,
            check_response_timeout_minutes: 60,
            grouping_strategy: 'ALLGREEN',
            merge_method: 'SQUASH',
          },
        },
      ],
    });
    await scenario.maintainer.post(`${scenario.root}/issues/${await scenario.prNumber()}/labels`, {
      labels: ['gru:auto-merge'],
    });
    await scenario.untilInMergeQueue();
    await record('minion.merge-queue', scenario.workflowId);
    await environment.gru(['stop', scenario.id]);
    await at(scenario, { state: 'paused' }, 'paused-out-of-the-queue');
  });

  it('tasks', async () => {
    const scenario = await begin({}, '--no-watch');
    await scenario.until({ phase: 'unwatched' });
    environment.cast({ owns: ({ task }) => task === 'prompt', direct: async () => ask() });
    await environment.gru(['review', scenario.ref]);
    await recordAny('task', 'Completed', 'reviewed');
    await github.commit(scenario.repo, 'main', { b: 'b' });
    await environment.gru(['rebase', scenario.ref, '--push', '--yes']);
    await recordAny('task', 'Completed', 'rebased', (history) => history.includes('pushRebased'));
    await environment.gru(['prompt', 'Ask.', '--issue', scenario.ref]);
    await recordAny('task', 'Running', 'blocked');
  });
});

it('its turn to merge, and the guard after it', async () => {
  const [arrived, turn] = [gate(), gate()];
  const repo = await environment.addRepo({
    files: { 'ci.sh': '[ "$GITHUB_REF_NAME" != main ] || [ ! -e slow ] || sleep 600\n' },
  });
  github.faults.before({ method: 'PUT', path: new RegExp(`${repo}/pulls/\\d+/merge`) }, () => {
    arrived.open();
    return turn.opened;
  });
  await begin(
    { repo, agent: { implement: () => ({ bash: commit({ slow: '' }), report: done('Slow.') }) } },
    '--auto-merge',
  );
  const second = await begin({ repo, agent: { judge: () => arrived.opened } }, '--auto-merge');
  await at(second, waiting('merge', 'another merge'), 'awaiting-its-turn');
  await recordAny('merge', 'Running', 'under-way');
  turn.open();
  await at(second, { state: 'done' }, 'merged-in-turn');
  await recordAny('merge', 'Completed', 'merged');
  await recordAny('guard', 'Running', 'awaiting-ci', hasTimer);
});

it('the landing queue', async () => {
  const repo = await environment.addRepo();
  const open = (name: string) =>
    begin({ repo, agent: { implement: () => ({ bash: commit({ [name]: '' }), report: done('Wrote it.') }) } });
  const all = await Promise.all([open('a'), open('b'), open('c'), open('d')]);
  const [first, holder, third, fourth] = all;
  await Promise.all(all.map((scenario) => scenario.until(READY)));
  const optIn = async ({ maintainer, root, prNumber }: Scenario) =>
    maintainer.post(`${root}/issues/${await prNumber()}/labels`, { labels: ['gru:auto-merge'] });
  const queueId = `gru/landing/${github.host}/${(await first.maintainer.get(first.root)).id}/main`;
  await optIn(first);
  await first.until({ state: 'done' });
  await recordAny('guard', 'Completed', 'ended');

  github.ci.hold();
  await optIn(holder);
  await at(holder, waiting('ci', 'Place 1 '), 'landing-alone');
  await optIn(third);
  await at(third, waiting('merge', 'Place 2 '), 'in-the-landing-queue');
  await optIn(fourth);
  await fourth.until(waiting('merge', 'Place 3 '));
  await record('landing.with-a-holder', queueId);

  github.ci.release();
  github.ci.hold();
  await at(holder, { state: 'done' }, 'landed-alone');
  await at(fourth, waiting('merge', 'together'), 'in-a-batch');
  await record('landing.testing-a-batch', queueId);
  github.ci.release();
  await at(fourth, { state: 'done' }, 'landed-in-a-batch');
  await (await handleOf(queueId)).result();
  await record('landing.ended', queueId);
});

it('a chore, and pickup', async () => {
  const repo = await environment.addRepo();
  environment.cast({
    owns: ({ task }) => task === 'chore',
    direct: async () => ({ bash: commit({ 'USE.md': 'Use.' }), report: done('Wrote.') }),
  });
  await environment.configure({
    chores: { docs: { cron: '0 0 1 1 *', repos: [repo] }, 'sync-labels': { cron: '0 0 1 1 *', repos: [repo] } },
  });
  await environment.gru(['chores', 'run', 'docs']);
  await recordAny('chore', 'Completed', 'ended');
  await recordAny(
    'task',
    'Completed',
    'chore',
    (history) => history.includes('gru/task/chore') || history.includes('Chore'),
  );
  const scenario = await environment.scenario({ issue: { labels: ['gru:todo'] } });
  await environment.pickingUp([scenario.repo], async () => {
    await at(scenario, READY, 'picked-up');
    await record('watcher.polling', `gru/watcher/${github.host}/${scenario.repo}`);
    await record('scheduler.idle', SCHEDULER_ID);
  });
  await scenario.maintainer.patch(`${scenario.root}/pulls/2`, { state: 'closed' });
  await at(scenario, { state: 'abandoned' }, 'pull-closed');
  await record('watcher.idle', `gru/watcher/${github.host}/${scenario.repo}`);
});

it('a Lab that is gone', async () => {
  // Longer than Temporal takes to notice, so that the Minion waits before it moves.
  const daemon = { recovery_threshold_mins: 0.8 };
  await environment.gru(['down']);
  await environment.configure({ daemon });
  await (await begin()).until(READY);
  const away = await environment.addHome({
    daemon,
    temporal: { server: undefined, address: await environment.address() },
  });
  await mkdir(away.path('state'));
  await writeFile(away.path('state', 'lab-name.txt'), 'away\n');
  const scenario = await begin({ home: away, agent: { implement: (_, nth) => (nth === 1 ? forever() : undefined) } });
  expect((await scenario.untilRuns('implement')).cwd).toContain(away.paths.home);
  await away.gru(['down']);
  await recordAny(
    'minion',
    'Running',
    'awaiting-its-lab',
    (history) => history.includes(scenario.workflowId) && history.includes('"ping"'),
  );
  await at(scenario, READY, 'moved');
  await environment.configure({ daemon: { recovery_threshold_mins: undefined } });
});

it('a slot', async () => {
  const open = await begin();
  await open.until(READY);
  await environment.gru(['down']);
  await environment.configure({ daemon: { max_slots: 1 } });
  const busy = gate();
  await (await begin({ agent: { implement: () => busy.opened } })).untilRuns('implement');
  const queued = await begin();
  await open.commentOnPr('Add a note.');
  await at(open, waiting('feedback', 'slot'), 'awaiting-a-slot');
  await at(queued, { phase: 'queued' }, 'queued');
  await record('scheduler.full', SCHEDULER_ID);
  busy.open();
  await at(queued, READY, 'admitted');
  await open.untilRuns('answer-feedback');
  await at(open, READY, 'got-a-slot');
});

it('what is on GitHub, and a GitHub that refuses or limits', async () => {
  await save(join(folder, 'github.gz'), await captureGitHub(scenarios));
  const scenario = scenarios.at(-1) as Scenario;
  const refusal = github.faults.add({ kind: '5xx', status: 403, path: '/graphql', times: Infinity });
  await (await scenario.handle()).signal('changed');
  await at(scenario, { state: 'blocked' }, 'refused');
  refusal.remove();
  github.setQuota({ remaining: 0, resetInSeconds: 3600 });
  await (await scenario.handle()).signal('changed');
  await at(scenario, { state: 'waiting', reason: expect.stringContaining(github.host) }, 'rate-limited');
  await (await environment.temporal()).schedule.getHandle('gru/chore/sync-labels').trigger();
  await recordAny('chore', 'Running', 'rate-limited', hasTimer);
  await recordAny('watcher', 'Running', 'rate-limited', (history) => history.includes('"type":"limited"'));
});

it('the home', async () => {
  await environment.gru(['down']);
  const home = await captureHome(environment.home, environment.dir);
  expect(home.answers.status.length).toBeGreaterThan(0);
  await save(join(folder, 'home.gz'), home);
});
