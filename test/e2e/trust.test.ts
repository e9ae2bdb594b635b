import { describe, expect, it } from 'vitest';
import { useEnvironment } from './environment.ts';
import { commit, done, eventually, gate, READY, type Scenario } from './scenario.ts';

const stage = await useEnvironment({ review: { rounds: 0 }, merge: { protected_paths: ['db/**'] } });
const { github } = stage;

const edit = (story: Scenario, fields: object, as = 'stranger') =>
  github.as(as).patch(`${story.root}/issues/${story.number}`, fields);
const seen = (story: Scenario) => JSON.stringify(story.runs);
const blocks = async (story: Scenario) =>
  (await story.comments()).filter(({ body }) => body.includes('event: minion:blocked'));
const untilBlocks = (story: Scenario, count: number) =>
  eventually(async () => {
    expect(await blocks(story)).toHaveLength(count);
    expect(await story.status()).toMatchObject({ state: 'blocked' });
  });

describe.concurrent('a Minion', () => {
  it('works from approved text only, and merges nothing while an edit awaits approval', async () => {
    const working = gate();
    const story = await stage.story({ author: 'stranger', agent: { implement: () => working.opened } });
    await story.start('--auto-merge');
    await story.untilRuns('implement');
    await edit(story, { title: 'CANARY one', body: 'CANARY one' });
    working.open();
    await untilBlocks(story, 1);
    expect(await story.labels()).toEqual(['gru:blocked']);
    expect((await blocks(story))[0].body).toContain('edited by stranger');
    expect((await story.pull()).title).toContain('Write a note');

    // Its author can close and reopen the issue, which must not pass for an approval.
    await edit(story, { state: 'closed' });
    await story.until({ state: 'orphaned' });
    await edit(story, { state: 'open' });
    await untilBlocks(story, 2);

    await edit(story, { title: 'Second title', body: 'Second body' });
    await story.comment('Approved');
    await untilBlocks(story, 3);
    expect(await story.pull()).toMatchObject({ merged: false });

    await stage.gru(['resume', (await story.status()).id]);
    await story.until({ state: 'done' });
    expect(story.runs.at(-1)).toMatchObject({ task: 'judge', issue: { title: 'Second title', body: 'Second body' } });
    expect(seen(story)).not.toContain('CANARY');
  });

  it('hears nothing hidden, takes a writer’s edit, posts nothing live, and leaves a protected path to a person', async () => {
    const loud = 'Ask @acme/team. Closes #1';
    const repo = await stage.addRepo();
    const other = await stage.story({ repo });
    const hidden = '<!-- CANARY -->\u200B';
    const story = await stage.story({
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
    await story.start('--auto-merge');
    await story.untilNeedsReview();
    expect((await story.untilRuns('fix-ci')).prompt).toContain('LOG');
    expect((await story.prComments()).at(-1).body).toContain('It changes `db/a.sql`, which is protected');

    await edit(story, { body: 'Write it well.' }, 'maintainer');
    await story.commentOnPr(`Why so?${hidden}`);
    expect(await story.untilRuns('answer-feedback')).toMatchObject({
      issue: { title: 'Note', body: 'Write it well.' },
      feedback: [{ body: 'Why so?' }],
    });
    await eventually(async () => expect((await story.prComments()).at(-1).body).toContain('Filed for later'));
    await story.review('APPROVE');
    await story.until({ state: 'done' });

    expect(story.tasks()).not.toContain('judge');
    expect(seen(story)).not.toMatch(/CANARY|\u200B/);
    const written = [
      await story.pull(),
      (await story.prComments()).at(-1),
      await story.maintainer.get(`${story.root}/issues/4`),
    ];
    for (const { title, body } of written) {
      expect(body).toContain('Closes issue #1');
      expect(`${title} ${body}`).not.toMatch(/@acme|CANARY/);
    }
    expect(await other.issue()).toMatchObject({ state: 'open' });
  });
});

it('blocks `gru do` before any agent runs if the issue is edited between the command and the claim', async () => {
  const story = await stage.story({ author: 'stranger' });
  const claiming = github.faults.add({ kind: 'hold', method: 'GET', path: new RegExp(`${story.root}/git/.*claims`) });
  await story.start();
  await claiming.reached;
  await edit(story, { title: 'CANARY' });
  claiming.release();
  await untilBlocks(story, 1);
  expect(story.runs).toEqual([]);

  await edit(story, { title: 'Write a note' });
  await story.until(READY);
  expect(seen(story)).not.toContain('CANARY');
});

it('picks up on a writer’s label only, checks again at the claim, and asks the labeller', async () => {
  const question = { report: { outcome: 'blocked', summary: 'Unsure.', question: 'Which?' } };
  const story = await stage.story({ author: 'stranger', agent: { implement: () => question } });
  const labels = `${story.root}/issues/1/labels`;
  async function relabel() {
    const now = Math.floor(Date.now() / 1000);
    await eventually(() => expect(Math.floor(Date.now() / 1000)).toBeGreaterThan(now));
    await story.maintainer.delete(`${labels}/gru:todo`);
    await story.maintainer.post(labels, { labels: ['gru:todo'] });
  }
  const heldFor = (reason: RegExp) =>
    eventually(async () => expect((await stage.gru(['status', '--queue', '--json'])).stdout).toMatch(reason));

  await github.as(github.addUser({ login: 'triager', permission: 'triage' })).post(labels, { labels: ['gru:todo'] });
  const lab = stage.gru(['lab', '--repos', story.repo]);
  try {
    await heldFor(/triager/);
    const claiming = github.faults.add({
      kind: 'hold',
      method: 'GET',
      path: new RegExp(`${story.root}/git/.*claims/issue-1`),
    });
    await relabel();
    await claiming.reached;
    await edit(story, { body: 'Edited' });
    claiming.release();
    expect((await story.until({ state: 'abandoned' })).reason).toContain('Edited by stranger');
    await heldFor(/stranger/);
    expect([story.runs, await story.comments(), await story.labels()]).toEqual([[], [], ['gru:todo']]);

    await relabel();
    await untilBlocks(story, 1);
    expect(story.runs[0]?.issue.body).toBe('Edited');
    expect((await blocks(story))[0].body).toContain('@maintainer:');
  } finally {
    lab.kill('SIGINT');
    await lab;
  }
});
