import { readFile } from 'node:fs/promises';
import { describe, expect, it } from 'vitest';
import { useEnvironment } from './environment.ts';
import { done, eventually, gate, type Scenario } from './scenario.ts';
import { openTower } from './tower-client.ts';

const stage = await useEnvironment({ review: { rounds: 0 }, plan: { critique: true } });
const plans = async (story: Scenario) =>
  (await story.comments()).filter(({ body }) => body.includes('event: minion:plan'));
const awaits = (story: Scenario, version: number) => story.until({ phase: 'plan-approval', plan: { version } });

describe.concurrent('planning first', () => {
  it('posts a plan with a critique, revises it in place for a writer, and works from the version that was approved', async () => {
    const story = await stage.story();
    story.agent.plan = (_, nth) => ({
      bash: 'echo stray > stray.txt',
      report: done('Small.', { plan: `Plan ${nth}`, question: 'Tabs?' }),
    });
    story.agent['review-plan'] = () => ({
      report: { summary: 'Hm.', findings: [{ severity: 'high', body: 'Far too timid.' }] },
    });
    const run = await stage.gru(['do', story.ref, '--plan', '--auto-merge']);
    expect(run, run.stderr).toMatchObject({ exitCode: 0, stdout: expect.stringContaining('approve the plan') });
    expect(await story.labels()).toEqual(['gru:in-progress', 'gru:plan-ready']);
    expect((await story.comments()).slice(1).map(({ body }) => body)).toEqual([
      expect.stringMatching(/Plan 1\n\n## Open questions\n\nTabs\?/),
      expect.stringContaining('Far too timid.'),
    ]);

    await story.comment('/gru approve', 'stranger');
    await story.comment('Make it huge.', 'stranger');
    await story.comment('Use spaces.');
    await awaits(story, 2);
    const revising = await story.untilRuns('plan', 2);
    expect([revising.plan, revising.feedback.map(({ body }) => body)]).toEqual([
      expect.stringContaining('Plan 1'),
      ['Use spaces.'],
    ]);
    expect(revising.prompt).not.toContain('timid');
    expect((await plans(story)).map(({ body }) => /Plan \d/.exec(body)?.[0])).toEqual(['Plan 2']);

    const { id } = await story.status();
    expect((await (await openTower(stage)).post(`/api/minions/${id}/approve`, { version: 1 })).body.error).toContain(
      'has changed',
    );
    expect(await story.command('/gru approve')).toBe('rocket');
    await story.until({ state: 'done' });
    expect(story.tasks()).toEqual(['plan', 'review-plan', 'plan', 'review-plan', 'implement', 'judge']);
    expect((await story.untilRuns('implement')).prompt).toMatch(/<plan>\nSmall\.\n\nPlan 2/);
    expect(await readFile(stage.path('archive', id, 'plan.md'), 'utf8')).toContain('Plan 2');
    await expect(story.file('stray.txt')).rejects.toMatchObject({ status: 404 });
  });

  it('gives no agent a plan that was edited after its approval, and merges nothing, until that is approved too', async () => {
    const working = gate();
    const story = await stage.story({ agent: { implement: () => working.opened } });
    const id = await story.start('--plan', '--auto-merge');
    await awaits(story, 1);
    expect((await stage.gru(['approve', id])).stdout).toContain('has its go-ahead');
    await story.untilRuns('implement');
    const [plan] = await plans(story);
    await story.maintainer.patch(`${story.root}/issues/comments/${plan.id}`, {
      body: plan.body.replace('2. Run', '2. Sing, and run'),
    });
    working.open();
    await awaits(story, 2);
    expect((await story.comments()).at(-1).body).toContain('no earlier go-ahead holds');
    expect(story.runs.filter(({ prompt }) => prompt.includes('Sing'))).toEqual([]);

    await story.label('gru:approved');
    await story.until({ state: 'done' });
    expect((await story.untilRuns('answer-feedback')).plan).toContain('Sing, and run');
    expect(await story.labels()).toEqual(['gru:done']);
    expect((await stage.gru(['approve', id])).stderr).toContain('no plan that waits');
  });

  it('counts no go-ahead that was given while the plan was being revised', async () => {
    const revising = gate();
    const story = await stage.story({ agent: { plan: (_, nth) => (nth === 2 ? revising.opened : undefined) } });
    await story.start('--plan');
    await awaits(story, 1);
    await story.comment('Think again.');
    await story.untilRuns('plan', 2);
    await Promise.all([
      story.label('gru:approved'),
      story.comment('/gru approve'),
      (await story.handle()).signal('approve'),
    ]);
    revising.open();
    await awaits(story, 2);
    expect(await story.labels()).toEqual(['gru:in-progress', 'gru:plan-ready']);
  });

  it('picks up by its label, and turns a big plan into sub-issues that are worked in order, once each', async () => {
    const parts = ['First', 'Second'].map((title) => ({ title, body: `The ${title} half.` }));
    const story = await stage.story({ issue: { labels: ['gru:plan', 'gru:auto-merge'] } });
    story.agent.plan = () => ({ report: done('Big.', { plan: 'In halves.', parts }) });
    await stage.pickingUp([story.repo], async () => {
      await awaits(story, 1);
      stage.github.faults.add({
        kind: 'commit-then-502',
        method: 'POST',
        path: new RegExp(`${story.root}/issues$`),
        bodyIncludes: 'Second',
      });
      await story.label('gru:approved');
      await story.until({ state: 'done', phase: 'split' });
      const subs = () => story.maintainer.list(`${story.root}/issues/1/sub_issues`);
      await eventually(async () =>
        expect((await subs()).map(({ title, state }) => `${title} ${state}`)).toEqual([
          'First closed',
          'Second closed',
        ]),
      );
    });
    const [second, first] = await story.pulls();
    expect([first.title, second.title, second.created_at >= first.merged_at]).toEqual([
      'Fixes #2: First',
      'Fixes #3: Second',
      true,
    ]);
    expect([await story.labels(), (await story.issue()).state, story.tasks()]).toEqual([
      ['gru:auto-merge'],
      'open',
      ['plan', 'review-plan'],
    ]);
  });

  it('works the parts as one pull request on a base that pickup would not build on', async () => {
    const parts = ['First', 'Second'].map((title) => ({ title, body: `The ${title} half.` }));
    const story = await stage.story({
      agent: { plan: () => ({ report: done('Big.', { plan: 'In halves.', parts }) }) },
    });
    await stage.github.commit(story.repo, 'release', { 'VERSION.txt': '1' });
    await story.start('--plan', '--base', 'release');
    await awaits(story, 1);
    await story.label('gru:approved');
    expect((await story.untilRuns('implement')).plan).toContain('The Second half.');
    expect([await story.prNumber(), (await story.pull()).base.ref]).toEqual([2, 'release']);
  });
});
