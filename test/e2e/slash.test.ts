import { expect, it } from 'vitest';
import { useEnvironment } from './environment.ts';
import { eventually, gate } from './scenario.ts';

const environment = await useEnvironment({ review: { rounds: 0 } });

it('steers a Minion with pickup off, also while it is paused, for writers only, and starts nothing', async () => {
  const working = gate();
  const scenario = await environment.scenario({ agent: { implement: () => working.opened } });
  const idle = await environment.scenario({ repo: scenario.repo });
  await scenario.start();
  await scenario.untilRuns('implement');
  const ignored = [
    await scenario.comment('/gru abandon', 'stranger'),
    await scenario.comment('> /gru abandon'),
    await idle.comment('/gru do'),
  ];
  expect(await scenario.command('/gru pause')).toBe('rocket');
  await scenario.until({ state: 'paused' });
  working.open();
  process.kill(await environment.labPid(), 'SIGKILL');
  const resuming = scenario.command('/GRU resume');
  await environment.gru(['tower', '--json']);
  expect(await resuming).toBe('rocket');
  await scenario.until({ phase: 'ready' });

  const pr = await scenario.prNumber();
  await environment.github.commit(scenario.repo, 'main', { 'news.txt': 'news' });
  expect(await scenario.command('/gru rebase', pr)).toBe('rocket');
  await eventually(async () => expect(await scenario.file('news.txt', (await scenario.status()).branch)).toBe('news'));
  expect([await scenario.command('/gru dance', pr), await scenario.command('/gru review', pr)]).toEqual([
    'confused',
    'confused',
  ]);
  const replies = (await scenario.prComments())
    .map(({ body }) => body)
    .filter((body) => body.startsWith('@maintainer: '));
  expect(replies).toEqual([expect.stringContaining('`/gru approve`'), expect.stringContaining('needs pickup')]);
  expect(await scenario.command('/gru abandon\nIt is not needed.', pr)).toBe('rocket');
  await scenario.until({ state: 'abandoned' });

  expect(scenario.tasks()).not.toContain('answer-feedback');
  for (const { id } of ignored)
    expect(await scenario.maintainer.list(`${scenario.root}/issues/comments/${id}/reactions`)).toEqual([]);
  expect(await idle.labels()).toEqual([]);
});

it('starts work, a plan, a review and a rebase with pickup on, but not on text that a stranger has changed since', async () => {
  const theirs = await environment.scenario({ pull: { files: { 'note.txt': 'a\n' } } });
  const { repo } = theirs;
  const [work, plan] = [await environment.scenario({ repo }), await environment.scenario({ repo })];
  const swapped = await environment.scenario({ repo, author: 'stranger' });
  await environment.pickingUp([repo], async () => {
    await work.comment('/gru do', 'stranger');
    expect([await work.command('/gru do Keep it short.'), await plan.command('/gru plan')]).toEqual([
      'rocket',
      'rocket',
    ]);
    const edit = () =>
      environment.github.as('stranger').patch(`${swapped.root}/issues/${swapped.number}`, { body: 'Something else.' });
    environment.github.faults.before(
      { method: 'GET', path: new RegExp(`${swapped.root}/issues/${swapped.number}$`), times: 1 },
      edit,
    );
    expect(await swapped.command('/gru do')).toBe('confused');

    await environment.github.commit(repo, 'main', { 'news.txt': 'news' });
    expect(await theirs.command('/gru rebase')).toBe('rocket');
    await eventually(async () => expect(await theirs.file('news.txt', 'theirs')).toBe('news'));
    expect(await theirs.command('/gru review')).toBe('rocket');
    await eventually(async () =>
      expect(await theirs.maintainer.list(`${theirs.root}/pulls/1/reviews`)).toHaveLength(1),
    );
    await Promise.all([work.until({ phase: 'ready' }), plan.until({ phase: 'plan-approval' })]);
  });
  expect([work.tasks(), work.runs[0]?.feedback.map(({ body }) => body)]).toEqual([
    ['implement'],
    ['/gru do Keep it short.'],
  ]);
  expect(await swapped.labels()).toEqual([]);
});
