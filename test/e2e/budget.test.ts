import { afterEach, expect, it } from 'vitest';
import { shopScript } from '../world/shop.ts';
import { useEnvironment } from './environment.ts';
import { commit, done, eventually, gate } from './scenario.ts';

const environment = await useEnvironment({ review: { rounds: 0 } });
const NONE = {
  issue_usd: undefined,
  issue_tokens: undefined,
  issue_time: undefined,
  issue_commits: undefined,
  issue_ci_runs: undefined,
  day_tokens: undefined,
};
afterEach(() => environment.configure({ budget: NONE }));

const cost = async (...args: string[]) => JSON.parse((await environment.gru(['cost', '--json', ...args])).stdout);
/** An agent that would go on for ever, at 1,050 tokens and half a cent a step, until it is resumed. */
const endless = () =>
  environment.model.setScript((turn) => (turn.resumed ? shopScript(turn) : { bash: 'echo step >> steps.txt' }));

it('warns at 80%, stops Claude in mid-run at the token cap, and goes on with the count right when it is raised', async () => {
  await environment.configure({ budget: { issue_tokens: 5000 } });
  endless();
  const scenario = await environment.scenario();
  const run = await environment.gru(['do', scenario.ref, '--agent', 'claude']);
  expect(run).toMatchObject({
    exitCode: 1,
    stdout: expect.stringMatching(/blocked: This issue has used [5-9]\.\dk tokens, and `budget.issue_tokens` is 5\.0k/),
  });
  const [, warning, block, ...more] = (await scenario.comments()).map(({ body }) => body);
  expect([warning, block, more]).toEqual([
    expect.stringContaining('has used 4.2k tokens'),
    expect.stringContaining('Raise `issue_tokens` under `[budget]`'),
    [],
  ]);

  const { id } = await scenario.status();
  await environment.configure({ budget: { issue_tokens: 50_000 } });
  expect((await environment.gru(['resume', id, '--follow'])).exitCode).toBe(0);
  expect(await scenario.file('steps.txt', (await scenario.pull()).head.sha)).toMatch(/^(step\n){4,}$/);
  const { tokens, costUsd } = await scenario.status();
  // The model may have answered once more than the agent lived to read.
  expect([0, 1050]).toContain(environment.model.requests.length * 1050 - tokens);
  expect(costUsd).toBeCloseTo((tokens / 1050) * 0.005, 3);
  expect(await cost(id)).toMatchObject({
    total: { runs: 1, tokens, costUsd: expect.closeTo(costUsd as number, 4), partial: false },
    runs: [{ name: `${id} 1 implement` }],
  });
});

it('stops Claude at a cap in dollars, though it states its cost only at the end', async () => {
  await environment.configure({ budget: { issue_usd: 0.012 } });
  endless();
  const scenario = await environment.scenario();
  await scenario.start('--agent', 'claude');
  expect((await scenario.until({ state: 'blocked' })).reason).toBe(
    'This issue has used $0.015, and `budget.issue_usd` is $0.012',
  );
});

it('stops an agent that reports no usage at the cap on time, shows what it is doing, and calls its cost unknown', async () => {
  const scenario = await environment.scenario({ agent: { implement: () => ({ say: 'On it.', bash: 'sleep 600' }) } });
  const id = await scenario.start();
  await eventually(async () =>
    expect((await environment.gru(['status', id])).stdout).toContain('Implementing with fake (responding)'),
  );
  await environment.configure({ budget: { issue_time: '1s' } });
  expect((await scenario.until({ state: 'blocked' })).reason).toMatch(/\d+s .*budget\.issue_time/);
  expect((await cost()).agents).toMatchObject([
    { name: 'claude', partial: false },
    { name: 'fake', costUsd: null, partial: true },
  ]);
  expect((await environment.gru(['cost'])).stdout).toMatch(
    /^DAY .*\n\d{4}-.* \+ unknown\ntotal .*REPOSITORY.*AGENT.*\nfake .* unknown$/s,
  );
});

it('caps commits and CI runs for an issue', async () => {
  await environment.configure({ budget: { issue_commits: 3, issue_ci_runs: 2 } });
  const four = [1, 2, 3, 4].map((count) => commit({ count: String(count) })).join(' && ');
  const chatty = await environment.scenario({ agent: { implement: () => ({ bash: four, report: done('Counted.') }) } });
  const red = await environment.scenario({
    agent: { implement: () => ({ bash: commit({ 'cases.txt': '1 1 2\n' }), report: done('Broke it.') }) },
  });
  await Promise.all([chatty.start(), red.start()]);
  expect((await chatty.until({ state: 'blocked' })).reason).toMatch(/\b4\b.*budget\.issue_commits.*\b3\b/);
  expect((await red.until({ state: 'blocked' })).reason).toMatch(/\b2\b.*budget\.issue_ci_runs.*\b2\b/);
  expect([await chatty.pulls(), red.tasks()]).toEqual([[], ['implement', 'fix-ci']]);
});

it("starts no agent, and picks nothing up, once the day's budget is spent", async () => {
  await environment.configure({ budget: { day_tokens: (await cost()).total.tokens } });
  const asked = await environment.scenario();
  await asked.start();
  await asked.until({ state: 'blocked' });
  expect((await asked.comments()).at(-1).body).toMatch(/Today this Lab has used.*go on by itself tomorrow/s);
  expect(asked.runs).toEqual([]);

  const started = gate();
  const labelled = await environment.scenario({ issue: { labels: ['gru:todo'] }, agent: { implement: started.open } });
  const lab = environment.gru(['lab', '--repos', labelled.repo]);
  await eventually(async () =>
    expect((await environment.gru(['status'])).stdout).toMatch(
      /Waiting until a Lab can work again.*budget\.day_tokens/s,
    ),
  );
  expect(await labelled.comments()).toEqual([]);
  await environment.configure({ budget: NONE });
  await started.opened;
  lab.kill('SIGINT');
  await lab;
});
