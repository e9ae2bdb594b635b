import { appendFile } from 'node:fs/promises';
import { expect, it } from 'vitest';
import type { Act, Run } from '../world/fake-agent/index.ts';
import { useEnvironment } from './environment.ts';
import { commit, done, eventually, gate } from './scenario.ts';

const environment = await useEnvironment({ review: { rounds: 0 } });
const { github } = environment;
const maintainer = github.as('maintainer');
const NEVER = '0 0 1 1 *';

async function declare(name: string, table: object, act: (run: Run, nth: number) => Act | Promise<Act> = () => ({})) {
  const repo = await environment.addRepo();
  const runs: Run[] = [];
  environment.cast({
    owns: ({ cwd }) => cwd.includes(`/${repo}/minion/chore-`),
    direct: async (run) => act(run, runs.push(run)),
  });
  await environment.configure({ chores: { [name]: { cron: NEVER, repos: [repo], ...table } } });
  const run = async () => (await environment.gru(['chores', 'run', name])).stdout.replace(`${repo}: `, '');
  async function runTask() {
    const id = (await run()).replace('Started ', '');
    return (await ended(id)).reason;
  }
  return { repo, runs, run, runTask, issues: () => maintainer.list(`/repos/${repo}/issues?state=all`) };
}

const ended = (id: string) =>
  eventually(async () => {
    const [record] = JSON.parse((await environment.gru(['status', id, '--json'])).stdout);
    expect(record.state).toBe('done');
    return record;
  });

it('opens one pull request through a kill in mid-chore, and then rests until that is closed and the code has changed', async () => {
  const killed = gate();
  const docs = await declare('docs', {}, async (_, nth) => {
    if (nth === 1) await killed.opened;
    return nth === 2
      ? { bash: commit({ 'USAGE.md': 'Use it.' }), report: done('Described the usage.') }
      : { report: done('All is well.') };
  });
  const id = (await docs.run()).replace('Started ', '');
  await eventually(() => expect(docs.runs).toHaveLength(1));
  expect(await docs.run()).toBe('Its last run is still under way');
  process.kill(await environment.labPid(), 'SIGKILL');
  const lost = github.faults.add({ kind: 'commit-then-502', method: 'POST', path: new RegExp(`${docs.repo}/pulls$`) });
  await environment.gru(['resume', id]);
  expect([(await ended(id)).reason, lost.hits]).toEqual(['Opened #1', 1]);
  killed.open();
  await eventually(async () =>
    expect((await docs.issues()).flatMap(({ labels }) => labels.map(({ name }: { name: string }) => name))).toContain(
      'gru:ready-to-merge',
    ),
  );
  expect(await docs.issues()).toMatchObject([{ title: 'Chore: docs: Described the usage.' }]);

  expect(await docs.run()).toBe('Its last pull request, #1, is still open');
  await maintainer.patch(`/repos/${docs.repo}/pulls/1`, { state: 'closed' });
  expect(await docs.run()).toBe('The code has not changed since its last run');
  await github.commit(docs.repo, 'main', { 'new.sh': 'true' });
  expect(await docs.runTask()).toBe('There was nothing to do');
  expect(docs.runs[2]?.prompt).toContain('shows what is new');
});

it('files each issue once, even one that was closed, and queues none', async () => {
  const titles = [
    ['Add tests', 'add TESTS!', 'Name things'],
    ['Add tests.', 'Drop the cache', 'One too many', 'Two too many'],
  ];
  const table = { prompt: 'Find faults in {{ repo_name }}.', result: 'issues', max_issues: 2 };
  const lint = await declare('lint', table, (_, nth) => ({
    report: done('Looked.', { followUps: titles[nth - 1]?.map((title) => ({ title, body: '/gru do' })) }),
  }));
  expect(await lint.runTask()).toBe('Filed #1');
  await maintainer.patch(`/repos/${lint.repo}/issues/1`, { state: 'closed' });
  await github.commit(lint.repo, 'main', { 'new.sh': 'true' });
  expect(await lint.runTask()).toBe('Filed #2 and #3');
  expect(lint.runs[1]?.prompt).toMatch(/Find faults in shop-\d+\.[\s\S]*- Add tests/);
  expect((await lint.issues()).map(({ title, labels }) => [title, labels])).toEqual([
    ['One too many', []],
    ['Drop the cache', []],
    ['Add tests', []],
  ]);
});

it('runs on its schedule, is listed, paused and removed, and syncs the labels', async () => {
  const sync = await declare('sync-labels', { cron: '@every 2s' });
  const labels = () => maintainer.list(`/repos/${sync.repo}/labels`);
  await eventually(async () => expect((await labels()).filter(({ name }) => name.startsWith('gru:'))).toHaveLength(12));
  expect((await environment.gru(['chores', 'pause', 'sync-labels'])).exitCode).toBe(0);
  await maintainer.patch(`/repos/${sync.repo}/labels/gru:todo`, { color: '000000' });
  // The last scheduled run may still be under way.
  await eventually(async () => {
    await sync.run();
    expect(await labels()).toContainEqual(expect.objectContaining({ name: 'gru:todo', color: '0075ca' }));
  });
  expect((await environment.gru(['chores'])).stdout).toMatch(/sync-labels +@every 2s +paused +\d.* acme\/shop-\d+: /);

  await environment.configure({ chores: { 'sync-labels': undefined } });
  await eventually(async () =>
    expect((await environment.gru(['chores', 'list', '--json'])).stdout).not.toContain('sync-labels'),
  );
  expect(await environment.gru(['chores', 'run', 'nothing'])).toMatchObject({
    exitCode: 1,
    stderr: expect.stringContaining('no chore nothing'),
  });
  await environment.configure({ chores: { 'sync-labels': { cron: '99 * * * *' } } });
  expect((await environment.gru(['chores', 'run', 'sync-labels'])).stderr).toContain('refuses chores.sync-labels.cron');
  await environment.configure({ chores: { 'sync-labels': undefined } });
});

it("repairs labels by the Minions' real state", async () => {
  const audit = await declare('audit-labels', {});
  const live = await environment.scenario({ repo: audit.repo });
  const stale = await environment.scenario({ repo: audit.repo, issue: { labels: ['gru:in-progress', 'bug'] } });
  await live.start();
  await live.until({ phase: 'ready' });
  await maintainer.put(`${live.root}/issues/1/labels`, { labels: ['gru:blocked'] });
  expect(await audit.run()).toBe('Repaired the labels of #1 and #2');
  expect([await live.labels(), await stale.labels(), await live.prLabels()]).toEqual([
    ['gru:done'],
    ['bug'],
    ['gru:ready-to-merge'],
  ]);
  expect(await audit.run()).toBe('Every label is as it should be');
});

it('reports an error that recurs once, with nothing private in it', async () => {
  const report = await declare('report-errors', {});
  const stack = (n: number) =>
    `TypeError: no head in secret/plans#${n} with ${github.tokens.gru}\n    at readPull (/home/someone/gru.js:${n}:1)`;
  const records = [stack(1), stack(2), stack(3), 'RangeError: just once'].map((text) =>
    JSON.stringify({ level: 50, msg: 'Unexpected error', stack: text }),
  );
  await appendFile(environment.path('state', 'logs', 'lab.log'), `${records.join('\n')}\n`);
  expect([await report.run(), await report.run()]).toEqual(['Filed #1', 'No new error recurs']);
  const [{ title, body }] = await report.issues();
  expect([title, body]).toEqual([
    'Recurring error: TypeError: no head in … with [redacted]',
    expect.stringContaining('at readPull'),
  ]);
  expect(body).not.toMatch(/secret|someone/);
});
