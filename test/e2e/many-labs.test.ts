import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { startDevServer } from '../tools/temporal.ts';
import { useEnvironment } from './environment.ts';
import type { Home, Settings } from './home.ts';
import { eventually, gate, type Scenario } from './scenario.ts';

const stage = await useEnvironment({}, { pageSize: 30 });
const { github } = stage;

const QUICK = { recovery_threshold_mins: 0.1 };
const events = async (story: Scenario) =>
  (await story.comments()).map(({ body }) => /event: minion:(\w+)/.exec(body)?.[1]);
const claims = (repo: string) => github.as('maintainer').list(`/repos/${repo}/git/matching-refs/gru/claims`);

async function startWorker(settings: Settings, ...flags: string[]) {
  const home = await stage.addHome(settings);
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
  const shared = await startDevServer({ dbFile: join(stage.dir, 'shared.db') });
  onTestFinished(shared.stop);
  const settings = { temporal: { server: undefined, address: shared.address }, daemon: { ...QUICK, max_slots: 1 } };
  const [one, two] = await Promise.all([startWorker(settings), startWorker(settings)]);
  const [reviewing, busy] = [gate(), gate()];
  const story = await stage.story({ home: one.home });
  story.agent.review = async (_, nth) =>
    nth === 1 ? { report: { summary: '', findings: [{ severity: 'low', body: 'More.' }] } } : undefined;
  story.agent['fix-review'] = async (_, nth) => {
    if (nth > 1) return undefined;
    await reviewing.opened;
    return { bash: 'echo stale > stale.txt', report: { outcome: 'done', summary: 'Late.' } };
  };
  const neighbour = await stage.story({ home: one.home, repo: story.repo, agent: { implement: () => busy.opened } });
  const id = await story.start('--auto-merge');
  await story.untilRuns('fix-review');
  await neighbour.start();

  // They share the work: the first Lab is full.
  expect((await neighbour.untilRuns('implement')).cwd).toContain(two.home.paths.home);
  busy.open();
  const { lab } = await story.status();
  process.kill(one.process.pid, 'SIGSTOP');
  await eventually(async () => expect((await story.status()).lab).not.toBe(lab));
  await story.until({ id, state: 'done' });
  expect(story.runs.at(-1)?.cwd).toContain(two.home.paths.home);
  expect(await story.file('notes/issue-1.md')).toContain('Resolve the issue');

  reviewing.open();
  process.kill(one.process.pid, 'SIGCONT');
  const later = await stage.story({ home: one.home, repo: story.repo });
  await later.start('--auto-merge');
  await later.until({ state: 'done', lab });
  const branches = await story.maintainer.list(`${story.root}/branches`);
  expect(branches.map(({ name }) => name)).not.toContain(`minion/issue-1-${id}`);
  expect(await events(story)).toEqual(['claim', 'commit', 'done']);

  // And killed for good in mid-run, before anything was pushed.
  const never = gate();
  const last = await stage.story({
    home: one.home,
    repo: story.repo,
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
  const repo = await stage.addRepo();
  const settings = { review: { rounds: 0 }, daemon: { repos: [repo], max_slots: 4 } };
  const labs = await Promise.all([startWorker(settings, '--pickup'), startWorker(settings, '--pickup')]);
  const stories: Scenario[] = [];
  for (let count = 0; count < 20; count++) stories.push(await stage.story({ repo }));
  // Both are made to reach for the first issue at the same moment.
  const hold = github.faults.add({
    kind: 'hold',
    method: 'POST',
    path: /git\/refs$/,
    bodyIncludes: 'claims/issue-1"',
    times: 2,
  });
  await Promise.all(
    stories.map((story) =>
      story.maintainer.post(`${story.root}/issues/${story.number}/labels`, { labels: ['gru:todo'] }),
    ),
  );
  await eventually(() => expect(hold.hits).toBe(2));
  hold.release();

  for (const story of stories) await eventually(async () => expect(await story.labels()).toEqual(['gru:done']));
  for (const story of stories)
    expect([story.tasks(), (await events(story)).filter((event) => event === 'claim')]).toEqual([
      ['implement'],
      ['claim'],
    ]);
  expect(await stories[0]?.pulls()).toHaveLength(20);
  expect(new Set(stories.map((story) => story.runs[0]?.env.HOME)).size).toBe(2);

  const other = labs.find(({ home }) => home.env.HOME !== stories[0]?.runs[0]?.env.HOME)?.home;
  expect(await other?.gru(['do', `${repo}#1`])).toMatchObject({
    exitCode: 3,
    stderr: expect.stringContaining('another Lab'),
  });
  await Promise.all(labs.map(({ home }) => home.gru(['down'])));
});

it('reclaims from a Lab elsewhere only once it has gone silent, and that Lab then steps aside', async () => {
  const repo = await stage.addRepo();
  const settings = { review: { rounds: 0 }, daemon: { recovery_threshold_mins: 0.2, repos: [repo] } };
  const [owner, rival] = await Promise.all([startWorker(settings), startWorker(settings, '--pickup')]);
  const story = await stage.story({ repo, home: owner.home });
  await story.start();
  await story.prNumber();
  const signs = () => story.maintainer.list(`${story.root}/git/matching-refs/gru/alive`);
  const first = await eventually(async () => (await signs())[0].ref);
  await eventually(async () => expect((await signs()).map(({ ref }) => ref)).not.toContain(first));
  expect(await events(story)).toEqual(['claim', 'commit']);

  process.kill(owner.process.pid, 'SIGTERM');
  await owner.process.ended();
  await story.commentOnPr('Please add a line.');
  expect((await story.untilRuns('answer-feedback')).cwd).toContain(rival.home.paths.home);
  await eventually(async () => expect(await story.prComments()).toHaveLength(2));

  await serve(owner.home);
  await story.until({ state: 'abandoned', phase: 'taken' });
  expect([await story.labels(), (await story.pulls()).length, (await story.prComments()).length]).toEqual([
    ['gru:done'],
    1,
    2,
  ]);
  await Promise.all([owner, rival].map(({ home }) => home.gru(['down'])));
});

it('takes its open pull requests up again after the database is deleted, and repeats no reply', async () => {
  const story = await stage.story();
  const id = await story.start();
  await story.until({ phase: 'ready' });
  await story.review('COMMENT', '', [{ path: 'notes/issue-1.md', line: 1, body: 'One more line, please.' }]);
  await eventually(async () => expect(await story.threadComments()).toHaveLength(2));
  await stage.gru(['down']);
  await rm(stage.path('state'), { recursive: true });
  await stage.close();

  await story.commentOnPr('And another.');
  const fresh = await stage.story({ repo: story.repo, issue: { labels: ['gru:todo'] } });
  const lab = stage.gru(['lab', '--repos', story.repo]);
  const { feedback } = await story.untilRuns('answer-feedback', 2);
  expect(feedback.map(({ body }) => body)).toEqual(['And another.']);
  await story.until({ id, phase: 'ready' });
  expect((await fresh.until({ phase: 'ready' })).id).not.toBe(id);
  await story.maintainer.put(`${story.root}/pulls/${await story.prNumber()}/merge`, {});
  await story.until({ state: 'done' });
  expect([(await story.threadComments()).length, (await story.prComments()).length]).toEqual([2, 2]);
  expect(await events(story)).toEqual(['claim', 'progress', 'done']);
  expect(story.tasks().filter((task) => task === 'implement')).toHaveLength(1);
  expect((await claims(story.repo)).map(({ ref }) => ref)).toEqual([`refs/gru/claims/issue-${fresh.number}`]);

  await stage.gru(['down']);
  expect((await lab).exitCode).toBe(0);
});
