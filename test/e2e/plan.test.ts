import { readFile } from 'node:fs/promises';
import { describe, expect, it } from 'vitest';
import { useEnvironment } from './environment.ts';
import { done, eventually, gate, type Scenario } from './scenario.ts';
import { openTower } from './tower-client.ts';

const environment = await useEnvironment({ review: { rounds: 0 }, plan: { critique: true } });
const plans = async (scenario: Scenario) =>
  (await scenario.comments()).filter(({ body }) => body.includes('event: minion:plan'));
const awaits = (scenario: Scenario, version: number) => scenario.until({ phase: 'plan-approval', plan: { version } });

describe.concurrent('planning first', () => {
  it('posts a plan with a critique, revises it in place for a writer, and works from the version that was approved', async () => {
    const scenario = await environment.scenario();
    scenario.agent.plan = (_, nth) => ({
      bash: 'echo stray > stray.txt',
      report: done('Small.', { plan: `Plan ${nth}`, question: 'Tabs?' }),
    });
    scenario.agent['review-plan'] = () => ({
      report: { summary: 'Hm.', findings: [{ severity: 'high', body: 'Far too timid.' }] },
    });
    const run = await environment.gru(['do', scenario.ref, '--plan', '--auto-merge']);
    expect(run, run.stderr).toMatchObject({ exitCode: 0, stdout: expect.stringContaining('approve the plan') });
    expect(await scenario.labels()).toEqual(['gru:in-progress', 'gru:plan-ready']);
    expect((await scenario.comments()).slice(1).map(({ body }) => body)).toEqual([
      expect.stringMatching(/Plan 1\n\n## Open questions\n\nTabs\?/),
      expect.stringContaining('Far too timid.'),
    ]);

    await scenario.comment('/gru approve', 'stranger');
    await scenario.comment('Make it huge.', 'stranger');
    await scenario.comment('Use spaces.');
    await awaits(scenario, 2);
    const revising = await scenario.untilRuns('plan', 2);
    expect([revising.plan, revising.feedback.map(({ body }) => body)]).toEqual([
      expect.stringContaining('Plan 1'),
      ['Use spaces.'],
    ]);
    expect(revising.prompt).not.toContain('timid');
    expect((await plans(scenario)).map(({ body }) => /Plan \d/.exec(body)?.[0])).toEqual(['Plan 2']);

    const { id } = await scenario.status();
    expect(
      (await (await openTower(environment)).post(`/api/minions/${id}/approve`, { version: 1 })).body.error,
    ).toContain('has changed');
    expect(await scenario.command('/gru approve')).toBe('rocket');
    await scenario.until({ state: 'done' });
    expect(scenario.tasks()).toEqual(['plan', 'review-plan', 'plan', 'review-plan', 'implement', 'judge']);
    expect((await scenario.untilRuns('implement')).prompt).toMatch(/<plan>\nSmall\.\n\nPlan 2/);
    expect(await readFile(environment.path('archive', id, 'plan.md'), 'utf8')).toContain('Plan 2');
    await expect(scenario.file('stray.txt')).rejects.toMatchObject({ status: 404 });
  });

  it('gives no agent a plan that was edited after its approval, and merges nothing, until that is approved too', async () => {
    const working = gate();
    const scenario = await environment.scenario({ agent: { implement: () => working.opened } });
    const id = await scenario.start('--plan', '--auto-merge');
    await awaits(scenario, 1);
    expect((await environment.gru(['approve', id])).stdout).toContain('has its go-ahead');
    await scenario.untilRuns('implement');
    const [plan] = await plans(scenario);
    await scenario.maintainer.patch(`${scenario.root}/issues/comments/${plan.id}`, {
      body: plan.body.replace('2. Run', '2. Sing, and run'),
    });
    working.open();
    await awaits(scenario, 2);
    expect((await scenario.comments()).at(-1).body).toContain('/plan-edited-');
    expect(scenario.runs.filter(({ prompt }) => prompt.includes('Sing'))).toEqual([]);

    await scenario.label('gru:approved');
    await scenario.until({ state: 'done' });
    expect((await scenario.untilRuns('answer-feedback')).plan).toContain('Sing, and run');
    expect(await scenario.labels()).toEqual(['gru:done']);
    expect((await environment.gru(['approve', id])).stderr).toContain('no plan that waits');
  });

  it('counts no go-ahead that was given while the plan was being revised', async () => {
    const revising = gate();
    const scenario = await environment.scenario({
      agent: { plan: (_, nth) => (nth === 2 ? revising.opened : undefined) },
    });
    await scenario.start('--plan');
    await awaits(scenario, 1);
    await scenario.comment('Think again.');
    await scenario.untilRuns('plan', 2);
    await Promise.all([
      scenario.label('gru:approved'),
      scenario.comment('/gru approve'),
      (await scenario.handle()).signal('approve'),
    ]);
    revising.open();
    await awaits(scenario, 2);
    expect(await scenario.labels()).toEqual(['gru:in-progress', 'gru:plan-ready']);
  });

  it('picks up by its label, and turns a big plan into sub-issues that are worked in order, once each', async () => {
    const parts = ['First', 'Second'].map((title) => ({ title, body: `The ${title} half.` }));
    const scenario = await environment.scenario({ issue: { labels: ['gru:plan', 'gru:auto-merge'] } });
    scenario.agent.plan = () => ({ report: done('Big.', { plan: 'In halves.', parts }) });
    await environment.pickingUp([scenario.repo], async () => {
      await awaits(scenario, 1);
      environment.github.faults.add({
        kind: 'commit-then-502',
        method: 'POST',
        path: new RegExp(`${scenario.root}/issues$`),
        bodyIncludes: 'Second',
      });
      await scenario.label('gru:approved');
      await scenario.until({ state: 'done', phase: 'split' });
      const subs = () => scenario.maintainer.list(`${scenario.root}/issues/1/sub_issues`);
      await eventually(async () =>
        expect((await subs()).map(({ title, state }) => `${title} ${state}`)).toEqual([
          'First closed',
          'Second closed',
        ]),
      );
    });
    const [second, first] = await scenario.pulls();
    expect([first.title, second.title, second.created_at >= first.merged_at]).toEqual([
      'Fixes #2: First',
      'Fixes #3: Second',
      true,
    ]);
    expect([await scenario.labels(), (await scenario.issue()).state, scenario.tasks()]).toEqual([
      ['gru:auto-merge'],
      'open',
      ['plan', 'review-plan'],
    ]);
  });

  it('works the parts as one pull request on a base that pickup would not build on', async () => {
    const parts = ['First', 'Second'].map((title) => ({ title, body: `The ${title} half.` }));
    const scenario = await environment.scenario({
      agent: { plan: () => ({ report: done('Big.', { plan: 'In halves.', parts }) }) },
    });
    await environment.github.commit(scenario.repo, 'release', { 'VERSION.txt': '1' });
    await scenario.start('--plan', '--base', 'release');
    await awaits(scenario, 1);
    await scenario.label('gru:approved');
    expect((await scenario.untilRuns('implement')).plan).toContain('The Second half.');
    expect([await scenario.prNumber(), (await scenario.pull()).base.ref]).toEqual([2, 'release']);
  });
});
