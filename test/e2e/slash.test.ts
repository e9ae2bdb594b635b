import { expect, it } from 'vitest';
import { useEnvironment } from './environment.ts';
import { eventually, gate } from './scenario.ts';

const stage = await useEnvironment({ review: { rounds: 0 } });

it('steers a Minion with pickup off, also while it is paused, for writers only, and starts nothing', async () => {
  const working = gate();
  const story = await stage.story({ agent: { implement: () => working.opened } });
  const idle = await stage.story({ repo: story.repo });
  await story.start();
  await story.untilRuns('implement');
  const ignored = [
    await story.comment('/gru abandon', 'stranger'),
    await story.comment('> /gru abandon'),
    await idle.comment('/gru do'),
  ];
  expect(await story.command('/gru pause')).toBe('rocket');
  await story.until({ state: 'paused' });
  working.open();
  process.kill(await stage.labPid(), 'SIGKILL');
  const resuming = story.command('/GRU resume');
  await stage.gru(['tower', '--json']);
  expect(await resuming).toBe('rocket');
  await story.until({ phase: 'ready' });

  const pr = await story.prNumber();
  await stage.github.commit(story.repo, 'main', { 'news.txt': 'news' });
  expect(await story.command('/gru rebase', pr)).toBe('rocket');
  await eventually(async () => expect(await story.file('news.txt', (await story.status()).branch)).toBe('news'));
  expect([await story.command('/gru dance', pr), await story.command('/gru review', pr)]).toEqual([
    'confused',
    'confused',
  ]);
  const replies = (await story.prComments()).map(({ body }) => body).filter((body) => body.startsWith('@maintainer: '));
  expect(replies).toEqual([expect.stringContaining('`/gru approve`'), expect.stringContaining('needs pickup')]);
  expect(await story.command('/gru abandon\nIt is not needed.', pr)).toBe('rocket');
  await story.until({ state: 'abandoned' });

  expect(story.tasks()).not.toContain('answer-feedback');
  for (const { id } of ignored)
    expect(await story.maintainer.list(`${story.root}/issues/comments/${id}/reactions`)).toEqual([]);
  expect(await idle.labels()).toEqual([]);
});

it('starts work, a plan, a review and a rebase with pickup on, but not on text that a stranger has changed since', async () => {
  const theirs = await stage.story({ pull: { files: { 'note.txt': 'a\n' } } });
  const { repo } = theirs;
  const [work, plan] = [await stage.story({ repo }), await stage.story({ repo })];
  const swapped = await stage.story({ repo, author: 'stranger' });
  await stage.pickingUp([repo], async () => {
    await work.comment('/gru do', 'stranger');
    expect([await work.command('/gru do Keep it short.'), await plan.command('/gru plan')]).toEqual([
      'rocket',
      'rocket',
    ]);
    const edit = () =>
      stage.github.as('stranger').patch(`${swapped.root}/issues/${swapped.number}`, { body: 'Something else.' });
    stage.github.faults.before(
      { method: 'GET', path: new RegExp(`${swapped.root}/issues/${swapped.number}$`), times: 1 },
      edit,
    );
    expect(await swapped.command('/gru do')).toBe('confused');

    await stage.github.commit(repo, 'main', { 'news.txt': 'news' });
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
