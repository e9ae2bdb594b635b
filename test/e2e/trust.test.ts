import { describe, expect, it } from 'vitest';
import { useEnvironment } from './environment.ts';
import { commit, done, eventually, gate, READY, type Scenario } from './scenario.ts';

const environment = await useEnvironment({ review: { rounds: 0 }, merge: { protected_paths: ['db/**'] } });
const { github } = environment;

const edit = (scenario: Scenario, fields: object, as = 'stranger') =>
  github.as(as).patch(`${scenario.root}/issues/${scenario.number}`, fields);
const seen = (scenario: Scenario) => JSON.stringify(scenario.runs);
const blocks = async (scenario: Scenario) =>
  (await scenario.comments()).filter(({ body }) => body.includes('event: minion:blocked'));
const untilBlocks = (scenario: Scenario, count: number) =>
  eventually(async () => {
    expect(await blocks(scenario)).toHaveLength(count);
    expect(await scenario.status()).toMatchObject({ state: 'blocked' });
  });

describe.concurrent('a Minion', () => {
  it('works from approved text only, and merges nothing while an edit awaits approval', async () => {
    const working = gate();
    const scenario = await environment.scenario({ author: 'stranger', agent: { implement: () => working.opened } });
    await scenario.start('--auto-merge');
    await scenario.untilRuns('implement');
    await edit(scenario, { title: 'CANARY one', body: 'CANARY one' });
    working.open();
    await untilBlocks(scenario, 1);
    expect(await scenario.labels()).toEqual(['gru:blocked']);
    expect((await blocks(scenario))[0].body).toContain('edited by stranger');
    expect((await scenario.pull()).title).toContain('Write a note');

    // Its author can close and reopen the issue, which must not pass for an approval.
    await edit(scenario, { state: 'closed' });
    await scenario.until({ state: 'orphaned' });
    await edit(scenario, { state: 'open' });
    await untilBlocks(scenario, 2);

    await edit(scenario, { title: 'Second title', body: 'Second body' });
    await scenario.comment('Approved');
    await untilBlocks(scenario, 3);
    expect(await scenario.pull()).toMatchObject({ merged: false });

    await environment.gru(['resume', (await scenario.status()).id]);
    await scenario.until({ state: 'done' });
    expect(scenario.runs.at(-1)).toMatchObject({
      task: 'judge',
      issue: { title: 'Second title', body: 'Second body' },
    });
    expect(seen(scenario)).not.toContain('CANARY');
  });

  it('hears nothing hidden, takes a writer’s edit, posts nothing live, and leaves a protected path to a person', async () => {
    const loud = 'Ask @acme/team. Closes #1';
    const repo = await environment.addRepo();
    const other = await environment.scenario({ repo });
    const hidden = '<!-- CANARY -->\u200B';
    const scenario = await environment.scenario({
      repo,
      issue: { title: `Note${hidden}`, body: `Write it.${hidden}\n\n[//]: # (CANARY)` },
      agent: {
        implement: () => ({
          bash: commit({ 'db/a.sql': 'a', 'ci.sh': "printf 'LO\\342\\200\\213G\\n'; test -e mended" }),
          report: done(loud, { testPlan: loud }),
        }),
        'fix-ci': () => ({ bash: commit({ mended: '' }), report: done('Mended.') }),
        'answer-feedback': () => ({ report: done(loud, { followUps: [{ title: loud, body: loud }] }) }),
      },
    });
    await scenario.start('--auto-merge');
    await scenario.untilNeedsReview();
    expect((await scenario.untilRuns('fix-ci')).prompt).toContain('LOG');
    expect((await scenario.prComments()).at(-1).body).toContain('It changes `db/a.sql`, which is protected');

    await edit(scenario, { body: 'Write it well.' }, 'maintainer');
    await scenario.commentOnPr(`Why so?${hidden}`);
    expect(await scenario.untilRuns('answer-feedback')).toMatchObject({
      issue: { title: 'Note', body: 'Write it well.' },
      feedback: [{ body: 'Why so?' }],
    });
    await eventually(async () => expect((await scenario.prComments()).at(-1).body).toContain('Filed for later'));
    await scenario.review('APPROVE');
    await scenario.until({ state: 'done' });

    expect(scenario.tasks()).not.toContain('judge');
    expect(seen(scenario)).not.toMatch(/CANARY|\u200B/);
    const written = [
      await scenario.pull(),
      (await scenario.prComments()).at(-1),
      await scenario.maintainer.get(`${scenario.root}/issues/4`),
    ];
    for (const { title, body } of written) {
      expect(body).toContain('Closes issue #1');
      expect(`${title} ${body}`).not.toMatch(/@acme|CANARY/);
    }
    expect(await other.issue()).toMatchObject({ state: 'open' });
  });
});

it('blocks `gru do` before any agent runs if the issue is edited between the command and the claim', async () => {
  const scenario = await environment.scenario({ author: 'stranger' });
  const claiming = github.faults.add({
    kind: 'hold',
    method: 'GET',
    path: new RegExp(`${scenario.root}/git/.*claims`),
  });
  await scenario.start();
  await claiming.reached;
  await edit(scenario, { title: 'CANARY' });
  claiming.release();
  await untilBlocks(scenario, 1);
  expect(scenario.runs).toEqual([]);

  await edit(scenario, { title: 'Write a note' });
  await scenario.until(READY);
  expect(seen(scenario)).not.toContain('CANARY');
});

it('picks up on a writer’s label only, checks again at the claim, and asks the labeller', async () => {
  const question = { report: { outcome: 'blocked', summary: 'Unsure.', question: 'Which?' } };
  const scenario = await environment.scenario({ author: 'stranger', agent: { implement: () => question } });
  const labels = `${scenario.root}/issues/1/labels`;
  async function relabel() {
    const now = Math.floor(Date.now() / 1000);
    await eventually(() => expect(Math.floor(Date.now() / 1000)).toBeGreaterThan(now));
    await scenario.maintainer.delete(`${labels}/gru:todo`);
    await scenario.maintainer.post(labels, { labels: ['gru:todo'] });
  }
  const heldFor = (reason: RegExp) =>
    eventually(async () => expect((await environment.gru(['status', '--queue', '--json'])).stdout).toMatch(reason));

  await github.as(github.addUser({ login: 'triager', permission: 'triage' })).post(labels, { labels: ['gru:todo'] });
  const lab = environment.gru(['lab', '--repos', scenario.repo]);
  try {
    await heldFor(/triager/);
    const claiming = github.faults.add({
      kind: 'hold',
      method: 'GET',
      path: new RegExp(`${scenario.root}/issues/1$`),
    });
    await relabel();
    await claiming.reached;
    await edit(scenario, { body: 'Edited' });
    claiming.release();
    expect((await scenario.until({ state: 'abandoned' })).reason).toContain('Edited by stranger');
    await heldFor(/stranger/);
    expect([scenario.runs, await scenario.comments(), await scenario.labels()]).toEqual([[], [], ['gru:todo']]);

    await relabel();
    await untilBlocks(scenario, 1);
    expect(scenario.runs[0]?.issue.body).toBe('Edited');
    expect((await blocks(scenario))[0].body).toContain('@maintainer:');
  } finally {
    lab.kill('SIGINT');
    await lab;
  }
});
