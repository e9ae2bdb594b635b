import { existsSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { SCHEDULER_ID } from '../../src/domain/minion/ids.ts';
import type { SchedulerState } from '../../src/domain/queue/schedule.ts';
import { shopScript } from '../world/shop.ts';
import { useEnvironment } from './environment.ts';
import { blocked, commit, done, eventually, gate, type Scenario, waiting } from './scenario.ts';

const stage = await useEnvironment({ review: { rounds: 0 }, daemon: { max_retry_attempts: 1 } });
const { faults } = stage.github;

const never = () => gate().opened;
const at = (story: Scenario, path: string) => new RegExp(`^${story.root}${path}$`);
const signal = async (story: Scenario, name: string, ...args: unknown[]) =>
  (await story.handle()).signal(name, ...args);
const events = async (story: Scenario) =>
  (await story.comments()).map(({ body }) => /event: minion:(\w+)/.exec(body)?.[1]);
const said = async (story: Scenario, event: string) =>
  (await story.comments()).findLast(({ body }) => body.includes(`event: minion:${event}`))?.body;
const setIssue = (story: Scenario, state: string) => story.maintainer.patch(`${story.root}/issues/1`, { state });
const expectGone = (pid: number) => expect(() => process.kill(pid, 0)).toThrow();

async function expectNoPermit({ workflowId }: Scenario) {
  const scheduler = (await stage.temporal()).workflow.getHandle(SCHEDULER_ID);
  const { permits, waiting } = await scheduler.query<SchedulerState>('status');
  expect([...Object.keys(permits), ...waiting.map((request) => request.workflowId)]).not.toContain(workflowId);
}

describe.concurrent('off the path', () => {
  it('blocks on a question and on a run that changes nothing, and a reply or a message wakes it', async () => {
    const working = gate();
    const parts = [
      () => ({ report: { outcome: 'blocked', summary: 'Unsure.', question: 'Which colour?' } }),
      () => ({ report: done('Would teal do?') }),
      () => ({ report: done('Still nothing to change.') }),
      () => working.opened,
    ];
    const story = await stage.story({ agent: { implement: (_, nth) => parts[nth - 1]?.() } });
    const run = await stage.gru(['do', story.ref]);
    expect(run).toMatchObject({ exitCode: 1, stdout: expect.stringContaining('The agent asks: Which colour?') });
    const { id } = await story.status();
    expect(await story.labels()).toEqual(['gru:blocked']);
    expect(await said(story, 'blocked')).toMatch(
      new RegExp(`> Which colour\\?.*1 agent run so far.*@maintainer: Answer its question.*gru resume ${id}`, 's'),
    );
    await expectNoPermit(story);

    await story.comment('Blue or green.');
    await story.until(blocked(2));
    expect(story.runs[1]?.prompt).toContain('Blue or green.');
    expect(await said(story, 'blocked')).toContain('> Would teal do?');

    // The follower of a Minion that was paused while blocked stays for the next run.
    await signal(story, 'pause');
    await story.until({ state: 'paused' });
    const resumed = await stage.gru(['resume', id, '--follow']);
    expect(resumed.exitCode).toBe(1);
    expect(await said(story, 'blocked')).toContain('> Still nothing to change.');

    await signal(story, 'message', { message: 'Teal it is.' });
    expect((await story.untilRuns('implement', 4)).prompt).toContain('Teal it is.');
    expect(await story.labels()).toEqual(['gru:in-progress']);
    await signal(story, 'message', 'And sign it.');
    working.open();
    expect((await story.untilRuns('implement', 5)).prompt).toContain('And sign it.');
    await story.prNumber();
    expect(await story.labels()).toEqual(['gru:done']);
  });

  it('fails only when its retries are spent, with its commits pushed and linked, and can be run again', async () => {
    const labelsSeen: string[][] = [];
    const story: Scenario = await stage.story({
      issue: { labels: ['gru:todo'] },
      agent: {
        async implement(_, nth) {
          labelsSeen.push(await story.labels());
          return nth > 2 ? undefined : { bash: commit({ 'good.txt': `${nth}\n` }), say: 'Out of ideas', exit: 1 };
        },
      },
    });
    const run = await stage.gru(['do', story.ref]);
    expect(run).toMatchObject({ exitCode: 1, stdout: expect.stringContaining('failed 2 times') });
    expect(labelsSeen).toEqual([['gru:in-progress'], ['gru:in-progress']]);
    const { id, branch } = await story.status();
    expect(await story.labels()).toEqual(['gru:failed']);
    expect(await story.file('good.txt', branch)).toBe('2\n');
    expect(await said(story, 'failed')).toMatch(
      new RegExp(`Out of ideas.*/tree/${branch}.*@maintainer: .*gru do ${story.ref}`, 's'),
    );
    await expectNoPermit(story);
    expect(await stage.gru(['resume', id])).toMatchObject({
      exitCode: 1,
      stderr: expect.stringContaining('has ended'),
    });

    expect(await story.start()).not.toBe(id);
    await story.prNumber();
    expect(await story.labels()).toEqual(['gru:done']);
  });

  it('is orphaned when its issue is closed, goes on when it is reopened, and lets go when its workflow is cancelled', async () => {
    const story = await stage.story({ agent: { implement: never } });
    const id = await story.start();
    const first = await story.untilRuns('implement');
    await writeFile(join(first.cwd, 'draft.txt'), 'half\n');
    await setIssue(story, 'closed');
    await story.until({ state: 'orphaned' });
    expectGone(first.pid);
    expect(await story.labels()).toEqual(['gru:blocked']);
    expect(await said(story, 'orphaned')).toMatch(/@maintainer: Reopen the issue/);
    await expectNoPermit(story);
    expect(await stage.gru(['resume', id])).toMatchObject({ exitCode: 1, stderr: expect.stringContaining('Reopen') });

    await setIssue(story, 'open');
    const second = await story.untilRuns('implement', 2);
    expect(await story.labels()).toEqual(['gru:in-progress']);

    await (await story.handle()).cancel();
    const { branch, reason } = await story.until({ state: 'abandoned' });
    expect(reason).toContain('cancelled');
    expectGone(second.pid);
    expect(await story.labels()).toEqual([]);
    await expect(story.file('draft.txt', branch)).rejects.toMatchObject({ status: 404 });
    expect(await events(story)).toEqual(['claim', 'orphaned', 'abandoned']);
    await expectNoPermit(story);
    await stage.gru(['status', '--all']);
    expect(existsSync(join(first.cwd, 'draft.txt'))).toBe(true);
  });

  it('starts no agent when it is resumed after its pull request was merged, and keeps unmerged work', async () => {
    const story = await stage.story({ repo: { autoClose: false }, agent: { 'answer-feedback': never } });
    await story.start();
    await story.until({ phase: 'ready' });
    await story.commentOnPr('Please add a line.');
    const { cwd } = await story.untilRuns('answer-feedback');
    await writeFile(join(cwd, 'draft.txt'), 'half\n');
    await signal(story, 'pause');
    await story.until({ state: 'paused' });
    await story.maintainer.put(`${story.root}/pulls/2/merge`, {});
    await signal(story, 'resume');
    await story.until({ state: 'done' });
    expect(story.tasks()).toEqual(['implement', 'answer-feedback']);
    expect(await story.issue()).toMatchObject({ state: 'closed' });
    expect(existsSync(join(cwd, 'draft.txt'))).toBe(true);
  });

  it('pushes no half-made change to its pull request when abandoned, and lets go of one that is closed', async () => {
    const story = await stage.story({ agent: { 'answer-feedback': never } });
    const id = await story.start();
    await story.until({ phase: 'ready' });
    const { head } = await story.pull();
    await story.commentOnPr('Please add a line.');
    await writeFile(join((await story.untilRuns('answer-feedback')).cwd, 'draft.txt'), 'half\n');
    expect(await stage.gru(['abandon', id])).toMatchObject({
      exitCode: 0,
      stdout: expect.stringContaining('abandoned'),
    });
    expect(await story.pull()).toMatchObject({ state: 'open', labels: [], head: { sha: head.sha } });
    expect((await story.prComments()).at(-1).body).toMatch(/has let go.*@maintainer: `gru do/s);
    expect(await story.labels()).toEqual([]);

    await story.start();
    await story.until({ pr: 3 });
    await story.maintainer.patch(`${story.root}/pulls/3`, { state: 'closed' });
    expect((await story.until({ state: 'abandoned' })).reason).toContain('#3');
    expect(await story.labels()).toEqual([]);
  });

  it('lets the agent hear the answer to a push that was refused', async () => {
    const story = await stage.story();
    const refusal = faults.add({
      kind: '5xx',
      status: 403,
      git: true,
      method: 'POST',
      path: new RegExp(`^/${story.repo}.git/git-receive-pack$`),
      times: Infinity,
    });
    await story.start('--no-watch');
    await story.until({ state: 'blocked' });
    expect(await said(story, 'blocked')).toContain('It has pushed nothing');

    story.agent.implement = () => refusal.remove();
    await story.comment('Leave that file out.');
    await story.prNumber();
    expect(story.runs[1]?.prompt).toContain('Leave that file out.');
  });

  it('goes on and lets go where GitHub refuses its comments and labels', async () => {
    const story = await stage.story({ agent: { implement: never } });
    await story.start();
    await story.untilRuns('implement');
    const refuse = (path: string) =>
      faults.add({ kind: '5xx', status: 403, method: 'POST', path: at(story, path), times: Infinity });
    refuse('/issues/1/comments');
    await setIssue(story, 'closed');
    await story.until({ state: 'orphaned' });
    expect(await story.labels()).toEqual(['gru:blocked']);

    const labelling = refuse('/issues/1/labels');
    await setIssue(story, 'open');
    await story.untilRuns('implement', 2);
    expect(labelling.hits).toBe(1);
    await signal(story, 'abandon');
    await story.until({ state: 'abandoned' });
    expect(await story.labels()).toEqual([]);
  });

  it('stays on the step while the pull request cannot be opened, and opens no second one after a quick merge', async () => {
    const story = await stage.story({ repo: { autoClose: false } });
    const opening = { method: 'POST', path: at(story, '/pulls') };
    const outage = faults.add({ kind: '5xx', ...opening, times: Infinity });
    const id = await story.start();
    await outage.reached;
    await eventually(async () => expect((await stage.gru(['status', id])).stdout).toContain('503'));
    await signal(story, 'pause');
    const { branch } = await story.until({ state: 'paused', phase: 'open-pr', pr: null });
    expect(await story.labels()).toEqual(['gru:in-progress']);
    outage.remove();

    await story.maintainer.post(`${story.root}/pulls`, { title: 'By hand', head: branch, base: 'main' });
    await story.maintainer.put(`${story.root}/pulls/2/merge`, {});
    await signal(story, 'resume');
    await story.until({ state: 'done', pr: 2 });
    expect(await story.pulls()).toHaveLength(1);
  });

  it('leaves no label on an issue that is closed halfway through the claim', async () => {
    const story = await stage.story();
    const comment = { method: 'POST', path: at(story, '/issues/1/comments') };
    faults.before(comment, () => setIssue(story, 'closed'));
    faults.add({ kind: '5xx', ...comment });
    await story.start();
    expect((await story.until({ state: 'abandoned' })).reason).toContain('closed');
    expect([await story.labels(), await story.comments(), story.runs]).toEqual([[], [], []]);
    await expectNoPermit(story);
  });

  it('takes its leave of an issue that is closed just as it says that it has claimed it', async () => {
    const story = await stage.story();
    const claiming = { method: 'POST', path: at(story, '/issues/1/comments') };
    faults.before(claiming, () => setIssue(story, 'closed'));
    faults.add({ ...claiming, kind: 'commit-then-502' });
    await story.start();
    await story.until({ state: 'abandoned' });
    const events = (await story.comments()).map(({ body }) => /event: minion:(\w+)/.exec(body)?.[1]);
    const claims = await story.maintainer.list(`${story.root}/git/matching-refs/gru/claims`);
    expect([events, await story.labels(), claims]).toEqual([['claim', 'abandoned'], [], []]);
  });

  it('blocks on an expired agent login without spending a retry, and still delivers the message afterwards', async () => {
    const story = await stage.story();
    stage.model.setScript(() => ({ error: 401 }));
    const id = await story.start('--agent', 'claude', '--no-watch');
    await story.until({ state: 'blocked', agent: 'claude' });
    expect(await said(story, 'blocked')).toMatch(/log(ged |)in/i);
    expect(await story.pulls()).toEqual([]);

    stage.model.setScript(shopScript);
    const run = await stage.gru(['resume', id, '--follow', '--prompt', 'Logged in again.']);
    expect(run.exitCode, run.stderr).toBe(0);
    expect(JSON.stringify(stage.model.requests.at(-1))).toContain('Logged in again.');
    expect(await events(story)).toEqual(['claim', 'blocked', 'commit']);
  });
});

describe('at an awkward moment', () => {
  it('doubles nothing when the answer to each write of the claim, the pull request and the tidy-up is lost', async () => {
    const story = await stage.story({ repo: { autoClose: false }, issue: { labels: ['gru:todo'] } });
    const writes = [
      ['POST', '/labels'],
      ['POST', '/issues/1/labels', 'gru:in-progress'],
      ['DELETE', '/issues/1/labels/.*todo'],
      ['POST', '/issues/1/comments', 'minion:claim'],
      ['POST', '/issues/1/comments', 'minion:commit'],
      ['POST', '/pulls'],
      ['POST', '/issues/1/labels', 'gru:done'],
      ['DELETE', '/issues/1/labels/.*progress'],
      ['POST', '/issues/2/labels', 'gru:auto-merge'],
      ['PATCH', '/pulls/2'],
      ['PUT', '/pulls/2/merge'],
      ['PATCH', '/issues/1'],
      ['POST', '/issues/1/comments', 'minion:done'],
    ] as const;
    faults.before({ method: 'PUT', path: at(story, '/pulls/2/merge') }, () => pushes.push(loseAPush()));
    const lost = writes.map(([method, path, bodyIncludes]) =>
      faults.add({ kind: 'commit-then-502', method, path: at(story, path), bodyIncludes }),
    );
    const ready = faults.add({ kind: 'commit-then-502', path: /graphql/, bodyIncludes: 'markPullRequestReady' });
    const loseAPush = () =>
      faults.add({ kind: 'commit-then-502', git: true, method: 'POST', path: /git-receive-pack$/ });
    const pushes = [loseAPush()];
    await story.start('--auto-merge');
    await story.until({ state: 'done' });
    expect(writes.filter((_, index) => lost[index]?.hits !== 1)).toEqual([]);
    expect([ready, ...pushes].map(({ hits }) => hits)).toEqual([1, 1, 1]);
    expect(await story.pulls()).toHaveLength(1);
    expect(await story.maintainer.list(`${story.root}/branches`)).toMatchObject([{ name: 'main' }]);
    expect((await story.comments()).length).toBe(3);
    expect(await story.labels()).toEqual(['gru:done']);
    expect(await story.issue()).toMatchObject({ state: 'closed' });
    expect(story.tasks()).toEqual(['implement', 'judge']);
  });

  it('a resume cuts a retry wait short and renews the retries, and closing the issue ends the wait', async () => {
    await stage.configure({ daemon: { max_retry_backoff_secs: 300 } });
    const story = await stage.story({ agent: { implement: () => ({ exit: 1 }) } });
    await story.start();
    await story.until(waiting('implement', '1 of 1'));
    await signal(story, 'pause');
    await story.until({ state: 'paused' });
    await expectNoPermit(story);
    await signal(story, 'resume');
    await story.untilRuns('implement', 2);
    await story.until(waiting('implement', '1 of 1'));
    await setIssue(story, 'closed');
    await story.until({ state: 'orphaned' });
    await signal(story, 'abandon');
    await story.until({ state: 'abandoned' });
    expect(story.runs).toHaveLength(2);
    expect(await story.labels()).toEqual([]);
  });

  it('a queued Minion can be paused, resumed and abandoned without a trace, and rereads its issue when admitted', async () => {
    const home = await stage.addHome({ daemon: { max_slots: 1 }, review: { rounds: 0 } });
    const [busy, dropped, closed] = [
      await stage.story({ home, agent: { implement: never } }),
      await stage.story({ home }),
      await stage.story({ home }),
    ];
    await busy.start();
    await busy.untilRuns('implement');
    await Promise.all([dropped.start(), closed.start()]);
    for (const story of [dropped, closed]) {
      await signal(story, 'pause');
      await story.until({ state: 'paused', phase: 'queued' });
    }
    await signal(dropped, 'abandon');
    await signal(closed, 'resume');
    await closed.until({ state: 'waiting', phase: 'queued' });
    await setIssue(closed, 'closed');
    await signal(busy, 'abandon');
    for (const story of [dropped, closed]) {
      await story.until({ state: 'abandoned' });
      expect([await story.labels(), await story.comments(), story.runs]).toEqual([[], [], []]);
    }
    const scheduler = (await home.temporal()).workflow.getHandle(SCHEDULER_ID);
    await eventually(async () => {
      const { permits, waiting } = await scheduler.query<SchedulerState>('status');
      expect([permits, waiting]).toEqual([{}, []]);
    });
  });

  it('starts no agent again for a pull request that was merged while the Lab was down', async () => {
    const story = await stage.story({ repo: { autoClose: false }, agent: { 'answer-feedback': never } });
    const id = await story.start();
    await story.until({ phase: 'ready' });
    await story.commentOnPr('Please add a line.');
    await story.untilRuns('answer-feedback');
    await stage.gru(['down']);
    await story.maintainer.put(`${story.root}/pulls/2/merge`, {});
    const run = await stage.gru(['resume', id, '--follow']);
    expect(run).toMatchObject({ exitCode: 0, stdout: expect.stringContaining(`${id} done`) });
    expect(story.tasks()).toEqual(['implement', 'answer-feedback']);
  });
});
