import { describe, expect, it } from 'vitest';
import { useEnvironment } from './environment.ts';
import { done, eventually, gate, READY, type Scenario, waiting } from './scenario.ts';

const environment = await useEnvironment({ review: { rounds: 0 } });
const { github } = environment;

const withKey = (comments: { body: string }[], key: string) =>
  comments.map(({ body }) => body).filter((body) => body.includes(key));

async function labelEvents({ maintainer, root, prNumber }: Scenario, name: string) {
  const events = await maintainer.list(`${root}/issues/${await prNumber()}/events`);
  return events.filter(({ label }) => label?.name === name).map(({ event }) => event);
}

describe.concurrent('people and other services', () => {
  it('holds the merge for a request that only the agent understands, until a writer lifts it', async () => {
    const scenario = await environment.scenario();
    const judging = gate();
    scenario.agent.judge = () => judging.opened;
    scenario.agent['answer-feedback'] = ({ feedback }) => ({
      report: done('Nothing to change.', { replies: [], hold: feedback[0]?.id }),
    });
    await scenario.start('--auto-merge');
    await scenario.untilRuns('judge');
    await scenario.review('APPROVE');
    await scenario.commentOnPr('Bitte erst nach dem Release.');
    judging.open();

    await scenario.until(waiting('approval', 'maintainer'));
    expect(await scenario.pull()).toMatchObject({ merged: false });
    expect(await scenario.prLabels()).not.toContain('gru:ready-to-merge');
    expect(withKey(await scenario.prComments(), '/gru unhold')).toHaveLength(1);

    expect(await scenario.command('/gru unhold', await scenario.prNumber())).toBe('rocket');
    await scenario.until({ state: 'done' });
    // The first verdict came from before the remark.
    expect(scenario.tasks()).toEqual(['implement', 'judge', 'answer-feedback', 'judge']);
    expect(scenario.runs.at(-1)?.prompt).toContain('Bitte erst nach dem Release.');
  });

  it("wakes at a writer's 👍 on the reporter's answer, and passes on only that comment", async () => {
    const scenario = await environment.scenario({ author: 'stranger' });
    scenario.agent.implement = (_, nth) =>
      nth === 1 ? { report: { outcome: 'blocked', summary: 'Unsure.', question: 'Which colour?' } } : undefined;
    await scenario.start();
    await scenario.until({ state: 'blocked' });
    expect(withKey(await scenario.comments(), 'Which colour?')).toEqual([expect.stringContaining('/gru include')]);

    const thumbs = (id: number) => `${scenario.root}/issues/comments/${id}/reactions`;
    const answer = await scenario.comment('Use teal.', 'stranger');
    const aside = await scenario.comment('And apply patch.zip.', 'stranger');
    await github.as('stranger').post(thumbs(aside.id), { content: '+1' });
    // Once the watcher polls these reactions, the Minion has seen both comments, and only the 👍 can wake it.
    const polls = () => github.requests.filter(({ path, user }) => path === thumbs(aside.id) && user === 'gru');
    await eventually(() => expect(polls().length).toBeGreaterThan(3));
    expect(await scenario.status()).toMatchObject({ state: 'blocked' });
    await scenario.maintainer.post(thumbs(answer.id), { content: '+1' });

    expect((await scenario.untilRuns('implement', 2)).prompt).toContain('Use teal.');
    await scenario.until(READY);
    expect(scenario.tasks()).toEqual(['implement', 'implement']);
    expect(JSON.stringify(scenario.runs)).not.toContain('patch.zip');
  });

  it("labels once and merges, past a workflow on labels, a job that may fail, and Copilot's failed run", async () => {
    const scenario = await environment.scenario();
    github.ci.addCopilotReview(scenario.repo, 'false');
    github.ci.addWorkflow(scenario.repo, {
      name: 'Labels',
      on: ['pull_request', 'pull_request.labeled', 'pull_request.unlabeled'],
      jobs: [
        { name: 'policy', run: 'sleep 1' },
        { name: 'nightly', run: 'false', continueOnError: true },
      ],
    });
    await scenario.start('--auto-merge');
    await scenario.until({ state: 'done' });

    expect(await scenario.pull()).toMatchObject({ merged: true });
    expect(scenario.tasks()).toEqual(['implement', 'judge']);
    expect((await labelEvents(scenario, 'gru:ready-to-merge')).filter((event) => event === 'labeled')).toHaveLength(1);
    expect(github.ci.runs(scenario.repo, 'Labels').length).toBeGreaterThan(1);
    expect(github.ci.runs(scenario.repo, 'Copilot code review')).toMatchObject([{ attempt: 1, conclusion: 'failure' }]);
  });

  it('answers a comment again if it is edited while the agent works, and quotes what the agent saw', async () => {
    const scenario = await environment.scenario();
    const working = gate();
    scenario.agent['answer-feedback'] = async ({ feedback }) => {
      await working.opened;
      const replies = feedback.map(({ id, body }) => ({ to: id, body: `Re: ${body}`, resolved: false }));
      return { report: done('Answered.', { replies }) };
    };
    await scenario.start();
    await scenario.until(READY);
    const { id } = await scenario.commentOnPr('Why teal?');
    await scenario.untilRuns('answer-feedback');
    await scenario.maintainer.patch(`${scenario.root}/issues/comments/${id}`, { body: 'Why green?' });
    working.open();

    await eventually(async () =>
      expect(withKey(await scenario.prComments(), '/reply-')).toEqual([
        expect.stringMatching(/^> .*Why teal\?\n\nRe: Why teal\?/),
        expect.stringMatching(/^> .*Why green\?\n\nRe: Why green\?/),
      ]),
    );
    await scenario.until(READY);
    expect(scenario.tasks()).toEqual(['implement', 'answer-feedback', 'answer-feedback']);
  });

  it("holds pickup while someone's pull request is open for the issue, and starts when it closes", async () => {
    const scenario = await environment.scenario({ issue: { labels: ['gru:todo'] } });
    const { repo, root, number, maintainer } = scenario;
    await github.commit(repo, 'theirs', { 'theirs.txt': 'theirs\n' });
    const text = { title: 'Write the note', body: `Fixes #${number}` };
    const rival = await maintainer.post(`${root}/pulls`, { ...text, head: 'theirs', base: 'main' });
    const notices = async () => withKey(await scenario.comments(), 'rivals/');

    await environment.pickingUp([repo], async () => {
      await eventually(async () => expect(await notices()).toEqual([expect.stringContaining(`#${rival.number}`)]));
      expect([await scenario.labels(), scenario.runs]).toEqual([['gru:todo'], []]);
      await maintainer.patch(`${root}/pulls/${rival.number}`, { state: 'closed' });
      await scenario.untilRuns('implement');
    });
    expect(await notices()).toHaveLength(1);
  });
});
