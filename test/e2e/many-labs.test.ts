import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { startDevServer } from '../tools/temporal.ts';
import { useEnvironment } from './environment.ts';
import type { Home, Settings } from './home.ts';
import { eventually, gate, type Scenario } from './scenario.ts';

const environment = await useEnvironment({}, { pageSize: 30 });
const { github } = environment;

const QUICK = { recovery_threshold_mins: 0.1 };
const events = async (scenario: Scenario) =>
  (await scenario.comments()).map(({ body }) => /event: minion:(\w+)/.exec(body)?.[1]);
const claims = (repo: string) => github.as('maintainer').list(`/repos/${repo}/git/matching-refs/gru/claims`);

async function startWorker(settings: Settings, ...flags: string[]) {
  const home = await environment.addHome(settings);
  return { home, process: await serve(home, ...flags) };
}

async function serve(home: Home, ...flags: string[]) {
  const process = home.gru(['worker', ...flags]);
  await new Promise((ready, fail) => {
    process.stderr.on('data', (chunk) => String(chunk).includes('is ready') && ready(undefined));
    process.then(({ stderr }) => fail(new Error(stderr)));
  });
  // Not the process itself, which is a promise and would be awaited.
  return { pid: process.pid as number, ended: () => process };
}

it('has a second Lab take over from the pushed branch, and the first push nothing when it returns', async () => {
  const shared = await startDevServer({ dbFile: join(environment.dir, 'shared.db') });
  onTestFinished(shared.stop);
  const settings = { temporal: { server: undefined, address: shared.address }, daemon: { ...QUICK, max_slots: 1 } };
  const [one, two] = await Promise.all([startWorker(settings), startWorker(settings)]);
  const [reviewing, busy] = [gate(), gate()];
  const scenario = await environment.scenario({ home: one.home });
  scenario.agent.review = async (_, nth) =>
    nth === 1 ? { report: { summary: '', findings: [{ severity: 'low', body: 'More.' }] } } : undefined;
  scenario.agent['fix-review'] = async (_, nth) => {
    if (nth > 1) return undefined;
    await reviewing.opened;
    return { bash: 'echo stale > stale.txt', report: { outcome: 'done', summary: 'Late.' } };
  };
  const neighbour = await environment.scenario({
    home: one.home,
    repo: scenario.repo,
    agent: { implement: () => busy.opened },
  });
  const id = await scenario.start('--auto-merge');
  await scenario.untilRuns('fix-review');
  await neighbour.start();

  // They share the work: the first Lab is full.
  expect((await neighbour.untilRuns('implement')).cwd).toContain(two.home.paths.home);
  busy.open();
  const { lab } = await scenario.status();
  process.kill(one.process.pid, 'SIGSTOP');
  await eventually(async () => expect((await scenario.status()).lab).not.toBe(lab));
  await scenario.until({ id, state: 'done' });
  expect(scenario.runs.at(-1)?.cwd).toContain(two.home.paths.home);
  expect(await scenario.file('notes/issue-1.md')).toContain('Resolve the issue');

  reviewing.open();
  process.kill(one.process.pid, 'SIGCONT');
  const later = await environment.scenario({ home: one.home, repo: scenario.repo });
  await later.start('--auto-merge');
  await later.until({ state: 'done', lab });
  const branches = await scenario.maintainer.list(`${scenario.root}/branches`);
  expect(branches.map(({ name }) => name)).not.toContain(`minion/issue-1-${id}`);
  expect(await events(scenario)).toEqual(['claim', 'commit', 'done']);

  // And killed for good in mid-run, before anything was pushed.
  const never = gate();
  const last = await environment.scenario({
    home: one.home,
    repo: scenario.repo,
    agent: { implement: (_, nth) => (nth === 1 ? never.opened : undefined) },
  });
  await last.start('--auto-merge');
  await last.untilRuns('implement');
  process.kill(one.process.pid, 'SIGKILL');
  await last.until({ state: 'done' });
  expect(await events(last)).toEqual(['claim', 'commit', 'done']);
  await two.home.gru(['down']);
});

it('gives each of 20 issues one claim when two separate Temporals race for them', async () => {
  const repo = await environment.addRepo();
  const settings = { review: { rounds: 0 }, daemon: { repos: [repo], max_slots: 4 } };
  const labs = await Promise.all([startWorker(settings, '--pickup'), startWorker(settings, '--pickup')]);
  const scenarios: Scenario[] = [];
  for (let count = 0; count < 20; count++) scenarios.push(await environment.scenario({ repo }));
  // Both are made to reach for the first issue at the same moment.
  const hold = github.faults.add({
    kind: 'hold',
    method: 'POST',
    path: /git\/refs$/,
    bodyIncludes: 'claims/issue-1"',
    times: 2,
  });
  await Promise.all(
    scenarios.map((scenario) =>
      scenario.maintainer.post(`${scenario.root}/issues/${scenario.number}/labels`, { labels: ['gru:todo'] }),
    ),
  );
  await eventually(() => expect(hold.hits).toBe(2));
  hold.release();

  for (const scenario of scenarios) await eventually(async () => expect(await scenario.labels()).toEqual(['gru:done']));
  for (const scenario of scenarios)
    expect([scenario.tasks(), (await events(scenario)).filter((event) => event === 'claim')]).toEqual([
      ['implement'],
      ['claim'],
    ]);
  expect(await scenarios[0]?.pulls()).toHaveLength(20);
  expect(new Set(scenarios.map((scenario) => scenario.runs[0]?.env.HOME)).size).toBe(2);

  const other = labs.find(({ home }) => home.env.HOME !== scenarios[0]?.runs[0]?.env.HOME)?.home;
  expect(await other?.gru(['do', `${repo}#1`])).toMatchObject({
    exitCode: 3,
    stderr: expect.stringContaining('another Lab'),
  });
  await Promise.all(labs.map(({ home }) => home.gru(['down'])));
});

it('reclaims from a Lab elsewhere only once it has gone silent, and that Lab then steps aside', async () => {
  const repo = await environment.addRepo();
  const settings = { review: { rounds: 0 }, daemon: { recovery_threshold_mins: 0.2, repos: [repo] } };
  const [owner, rival] = await Promise.all([startWorker(settings), startWorker(settings, '--pickup')]);
  const scenario = await environment.scenario({ repo, home: owner.home });
  await scenario.start();
  await scenario.prNumber();
  const signs = () => scenario.maintainer.list(`${scenario.root}/git/matching-refs/gru/alive`);
  const first = await eventually(async () => (await signs())[0].ref);
  await eventually(async () => expect((await signs()).map(({ ref }) => ref)).not.toContain(first));
  expect(await events(scenario)).toEqual(['claim', 'commit']);

  process.kill(owner.process.pid, 'SIGTERM');
  await owner.process.ended();
  await scenario.commentOnPr('Please add a line.');
  expect((await scenario.untilRuns('answer-feedback')).cwd).toContain(rival.home.paths.home);
  await eventually(async () => expect(await scenario.prComments()).toHaveLength(2));

  await serve(owner.home);
  await scenario.until({ state: 'abandoned', phase: 'taken' });
  expect([await scenario.labels(), (await scenario.pulls()).length, (await scenario.prComments()).length]).toEqual([
    ['gru:done'],
    1,
    2,
  ]);
  await Promise.all([owner, rival].map(({ home }) => home.gru(['down'])));
});

it('takes its open pull requests up again after the database is deleted, and repeats no reply', async () => {
  const scenario = await environment.scenario();
  const id = await scenario.start();
  await scenario.until({ phase: 'ready' });
  await scenario.review('COMMENT', '', [{ path: 'notes/issue-1.md', line: 1, body: 'One more line, please.' }]);
  await eventually(async () => expect(await scenario.threadComments()).toHaveLength(2));
  await environment.gru(['down']);
  await rm(environment.path('state'), { recursive: true });
  await environment.close();

  await scenario.commentOnPr('And another.');
  const fresh = await environment.scenario({ repo: scenario.repo, issue: { labels: ['gru:todo'] } });
  const lab = environment.gru(['lab', '--repos', scenario.repo]);
  const { feedback } = await scenario.untilRuns('answer-feedback', 2);
  expect(feedback.map(({ body }) => body)).toEqual(['And another.']);
  await scenario.until({ id, phase: 'ready' });
  expect((await fresh.until({ phase: 'ready' })).id).not.toBe(id);
  await scenario.maintainer.put(`${scenario.root}/pulls/${await scenario.prNumber()}/merge`, {});
  await scenario.until({ state: 'done' });
  expect([(await scenario.threadComments()).length, (await scenario.prComments()).length]).toEqual([2, 2]);
  expect(await events(scenario)).toEqual(['claim', 'progress', 'done']);
  expect(scenario.tasks().filter((task) => task === 'implement')).toHaveLength(1);
  expect((await claims(scenario.repo)).map(({ ref }) => ref)).toEqual([`refs/gru/claims/issue-${fresh.number}`]);

  await environment.gru(['down']);
  expect((await lab).exitCode).toBe(0);
});
