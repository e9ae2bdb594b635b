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

const stage = await startEnvironment({
  daemon: { max_retry_attempts: 1, max_retry_backoff_secs: 300 },
  merge: { guard_base: true },
  plan: { critique: true },
  notify: { deaf: { url_env: 'TO_NOBODY', events: ['blocked'] } },
});
afterAll(() => stage.stop());
const { github } = stage;
const deaf = createServer((_, response) => response.writeHead(503).end())
  .listen(0, '127.0.0.1')
  .unref();
await once(deaf, 'listening');
stage.env.TO_NOBODY = `http://127.0.0.1:${(deaf.address() as AddressInfo).port}`;
await mkdir(stage.path('state'));
await writeFile(stage.path('state', 'lab-name.txt'), 'lab\n');

const stories: Scenario[] = [];
const handleOf = async (id: string, runId?: string) => (await stage.temporal()).workflow.getHandle(id, runId);
const record = async (name: string, id: string, runId?: string) =>
  saveHistory(join(folder, `${name}.json.gz`), await handleOf(id, runId));
const forever = () => gate().opened;
const ask = () => ({ report: { outcome: 'blocked', summary: 'Stuck.', question: 'Which?' } });

async function begin(options: Parameters<typeof stage.story>[0] = {}, ...flags: string[]) {
  const story = await stage.story(options);
  stories.push(story);
  return Object.assign(story, { id: await story.start(...flags) });
}

async function at(story: Scenario, wanted: Parameters<Scenario['until']>[0], name: string) {
  await story.until(wanted);
  await record(`minion.${name}`, story.workflowId);
}

async function recordAny(type: string, status: string, name: string, holds = (_: string) => true) {
  await eventually(async () => {
    for await (const { workflowId, runId } of (await stage.temporal()).workflow.list({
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
    const story = await begin({
      agent: {
        implement: () => ({ bash: commit({ 'total.sh': 'echo 0\n', 'a.txt': 'ours\n' }), report: done('Wrote it.') }),
        review: () => ({ report: { summary: 'One.', findings: [{ severity: 'low', body: 'Name it.' }] } }),
        'fix-ci': () => ({ bash: commit({ 'total.sh': 'echo $(($2 * $1))\n' }), report: done('Mended.') }),
        judge: () => ({ report: { confidence: 5, reasoning: 'Unsure.' } }),
      },
    });
    await at(story, READY, 'ready');
    await story.review('REQUEST_CHANGES', 'Add a note.');
    await at(story, waiting('review'), 'changes-requested');
    await github.commit(story.repo, 'main', { 'a.txt': 'theirs\n' });
    await (await story.handle()).signal('changed');
    await story.untilRuns('resolve-conflict');
    await story.until(waiting('review'));
    await story.maintainer.put(
      `${story.root}/pulls/2/reviews/${(await story.maintainer.list(`${story.root}/pulls/2/reviews`))[0].id}/dismissals`,
      { message: 'Done.' },
    );
    await story.maintainer.post(`${story.root}/issues/2/labels`, { labels: ['gru:auto-merge'] });
    await story.untilNeedsReview();
    await record('minion.needs-review', story.workflowId);
    await story.review('APPROVE');
    await at(story, { state: 'done' }, 'merged');
  });

  it('at work, paused, blocked, orphaned, abandoned', async () => {
    const story = await begin({ agent: { implement: (_, nth) => (nth === 2 ? ask() : forever()) } });
    await story.untilRuns('implement');
    await (await story.handle()).signal('message', 'Mind the gap.');
    await recordAny(
      'minion',
      'Running',
      'agent-at-work',
      (history) => history.includes(story.workflowId) && history.includes('"glance"'),
    );
    await stage.gru(['stop', story.id]);
    await at(story, { state: 'paused' }, 'paused');
    await stage.gru(['resume', story.id]);
    await at(story, { state: 'blocked' }, 'blocked');
    await recordAny('notice', 'Running', 'retrying');
    await story.comment('The first.');
    await story.untilRuns('implement', 3);
    await story.maintainer.patch(`${story.root}/issues/1`, { state: 'closed' });
    await at(story, { state: 'orphaned' }, 'orphaned');
    await stage.gru(['abandon', story.id]);
    await at(story, { state: 'abandoned' }, 'abandoned');
  });

  it('backing off, failed', async () => {
    const story = await begin({ agent: { implement: () => ({ exit: 1 }) } });
    await story.untilRuns('implement');
    await at(story, { state: 'waiting', phase: 'implement' }, 'backing-off');
    await at(story, { state: 'failed' }, 'failed');
  });

  it('a plan', async () => {
    const story = await begin({}, '--plan', '--no-watch');
    await at(story, { phase: 'plan-approval' }, 'plan-approval');
    await story.label('gru:approved');
    await at(story, { phase: 'unwatched' }, 'unwatched');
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
    const story = await begin({
      repo: { files: { 'ci.sh': '[ "$GITHUB_EVENT_NAME" != merge_group ] || sleep 600\n' } },
    });
    const limits = {
      max_entries_to_build: 5,
      max_entries_to_merge: 5,
      min_entries_to_merge: 1,
      min_entries_to_merge_wait_minutes: 0,
    };
    await story.maintainer.post(`${story.root}/rulesets`, {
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
    await story.maintainer.post(`${story.root}/issues/${await story.prNumber()}/labels`, {
      labels: ['gru:auto-merge'],
    });
    await story.untilInMergeQueue();
    await record('minion.merge-queue', story.workflowId);
    await stage.gru(['stop', story.id]);
    await at(story, { state: 'paused' }, 'paused-out-of-the-queue');
  });

  it('tasks', async () => {
    const story = await begin({}, '--no-watch');
    await story.until({ phase: 'unwatched' });
    stage.cast({ owns: ({ task }) => task === 'prompt', direct: async () => ask() });
    await stage.gru(['review', story.ref]);
    await recordAny('task', 'Completed', 'reviewed');
    await github.commit(story.repo, 'main', { b: 'b' });
    await stage.gru(['rebase', story.ref, '--push', '--yes']);
    await recordAny('task', 'Completed', 'rebased', (history) => history.includes('pushRebased'));
    await stage.gru(['prompt', 'Ask.', '--issue', story.ref]);
    await recordAny('task', 'Running', 'blocked');
  });
});

it('its turn to merge, and the guard after it', async () => {
  const [arrived, turn] = [gate(), gate()];
  const repo = await stage.addRepo({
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
  await at(second, waiting('merge', 'main'), 'awaiting-its-turn');
  await recordAny('merge', 'Running', 'under-way');
  turn.open();
  await at(second, { state: 'done' }, 'merged-in-turn');
  await recordAny('merge', 'Completed', 'merged');
  await recordAny('guard', 'Running', 'awaiting-ci', hasTimer);
  await recordAny('guard', 'Completed', 'ended');
});

it('a chore, and pickup', async () => {
  const repo = await stage.addRepo();
  stage.cast({
    owns: ({ task }) => task === 'chore',
    direct: async () => ({ bash: commit({ 'USE.md': 'Use.' }), report: done('Wrote.') }),
  });
  await stage.configure({
    chores: { docs: { cron: '0 0 1 1 *', repos: [repo] }, 'sync-labels': { cron: '0 0 1 1 *', repos: [repo] } },
  });
  await stage.gru(['chores', 'run', 'docs']);
  await recordAny('chore', 'Completed', 'ended');
  await recordAny(
    'task',
    'Completed',
    'chore',
    (history) => history.includes('gru/task/chore') || history.includes('Chore'),
  );
  const story = await stage.story({ issue: { labels: ['gru:todo'] } });
  await stage.pickingUp([story.repo], async () => {
    await at(story, READY, 'picked-up');
    await record('watcher.polling', `gru/watcher/${github.host}/${story.repo}`);
    await record('scheduler.idle', SCHEDULER_ID);
  });
  await story.maintainer.patch(`${story.root}/pulls/2`, { state: 'closed' });
  await at(story, { state: 'abandoned' }, 'pull-closed');
  await record('watcher.idle', `gru/watcher/${github.host}/${story.repo}`);
});

it('a Lab that is gone', async () => {
  // Longer than Temporal takes to notice, so that the Minion waits before it moves.
  const daemon = { recovery_threshold_mins: 0.8 };
  await stage.gru(['down']);
  await stage.configure({ daemon });
  await (await begin()).until(READY);
  const away = await stage.addHome({ daemon, temporal: { server: undefined, address: await stage.address() } });
  await mkdir(away.path('state'));
  await writeFile(away.path('state', 'lab-name.txt'), 'away\n');
  const story = await begin({ home: away, agent: { implement: (_, nth) => (nth === 1 ? forever() : undefined) } });
  expect((await story.untilRuns('implement')).cwd).toContain(away.paths.home);
  await away.gru(['down']);
  await recordAny(
    'minion',
    'Running',
    'awaiting-its-lab',
    (history) => history.includes(story.workflowId) && history.includes('"ping"'),
  );
  await at(story, READY, 'moved');
  await stage.configure({ daemon: { recovery_threshold_mins: undefined } });
});

it('a slot', async () => {
  const open = await begin();
  await open.until(READY);
  await stage.gru(['down']);
  await stage.configure({ daemon: { max_slots: 1 } });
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
  await save(join(folder, 'github.gz'), await captureGitHub(stories));
  const story = stories.at(-1) as Scenario;
  const refusal = github.faults.add({ kind: '5xx', status: 403, path: '/graphql', times: Infinity });
  await (await story.handle()).signal('changed');
  await at(story, { state: 'blocked' }, 'refused');
  refusal.remove();
  github.setQuota({ remaining: 0, resetInSeconds: 3600 });
  await (await story.handle()).signal('changed');
  await at(story, { state: 'waiting', reason: expect.stringContaining(github.host) }, 'rate-limited');
  await (await stage.temporal()).schedule.getHandle('gru/chore/sync-labels').trigger();
  await recordAny('chore', 'Running', 'rate-limited', hasTimer);
  await recordAny('watcher', 'Running', 'rate-limited', (history) => history.includes('"type":"limited"'));
});

it('the home', async () => {
  await stage.gru(['down']);
  const home = await captureHome(stage.home, stage.dir);
  expect(home.answers.status.length).toBeGreaterThan(0);
  await save(join(folder, 'home.gz'), home);
});
