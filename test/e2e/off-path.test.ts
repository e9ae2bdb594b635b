import { existsSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { SCHEDULER_ID } from '../../src/domain/minion/ids.ts';
import type { SchedulerState } from '../../src/domain/queue/schedule.ts';
import { shopScript } from '../world/shop.ts';
import { useEnvironment } from './environment.ts';
import { blocked, commit, done, eventually, gate, type Scenario, waiting } from './scenario.ts';

const environment = await useEnvironment({ review: { rounds: 0 }, daemon: { max_retry_attempts: 1 } });
const { faults } = environment.github;

const never = () => gate().opened;
const at = (scenario: Scenario, path: string) => new RegExp(`^${scenario.root}${path}$`);
const signal = async (scenario: Scenario, name: string, ...args: unknown[]) =>
  (await scenario.handle()).signal(name, ...args);
const events = async (scenario: Scenario) =>
  (await scenario.comments()).map(({ body }) => /event: minion:(\w+)/.exec(body)?.[1]);
const said = async (scenario: Scenario, event: string) =>
  (await scenario.comments()).findLast(({ body }) => body.includes(`event: minion:${event}`))?.body;
const setIssue = (scenario: Scenario, state: string) =>
  scenario.maintainer.patch(`${scenario.root}/issues/1`, { state });
const expectGone = (pid: number) => expect(() => process.kill(pid, 0)).toThrow();

async function expectNoPermit({ workflowId }: Scenario) {
  const scheduler = (await environment.temporal()).workflow.getHandle(SCHEDULER_ID);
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
    const scenario = await environment.scenario({ agent: { implement: (_, nth) => parts[nth - 1]?.() } });
    const run = await environment.gru(['do', scenario.ref]);
    expect(run).toMatchObject({ exitCode: 1, stdout: expect.stringContaining('The agent asks: Which colour?') });
    const { id } = await scenario.status();
    expect(await scenario.labels()).toEqual(['gru:blocked']);
    expect(await said(scenario, 'blocked')).toMatch(
      new RegExp(`> Which colour\\?.*1 agent run.*@maintainer: Answer its question.*gru resume ${id}`, 's'),
    );
    await expectNoPermit(scenario);

    await scenario.comment('Blue or green.');
    await scenario.until(blocked(2));
    expect(scenario.runs[1]?.prompt).toContain('Blue or green.');
    expect(await said(scenario, 'blocked')).toContain('> Would teal do?');

    // The follower of a Minion that was paused while blocked stays for the next run.
    await signal(scenario, 'pause');
    await scenario.until({ state: 'paused' });
    const resumed = await environment.gru(['resume', id, '--follow']);
    expect(resumed.exitCode).toBe(1);
    expect(await said(scenario, 'blocked')).toContain('> Still nothing to change.');

    await signal(scenario, 'message', { message: 'Teal it is.', quote: true });
    expect((await scenario.untilRuns('implement', 4)).prompt).toContain('Teal it is.');
    expect(await scenario.labels()).toEqual(['gru:in-progress']);
    expect((await scenario.comments()).at(-1).body).toMatch(/> Teal it is\..*\/answered-3 /s);
    await signal(scenario, 'message', 'And sign it.');
    working.open();
    expect((await scenario.untilRuns('implement', 5)).prompt).toContain('And sign it.');
    await scenario.prNumber();
    expect(await scenario.labels()).toEqual(['gru:done']);
  });

  it('fails only when its retries are spent, with its commits pushed and linked, and can be run again', async () => {
    const labelsSeen: string[][] = [];
    const scenario: Scenario = await environment.scenario({
      issue: { labels: ['gru:todo'] },
      agent: {
        async implement(_, nth) {
          labelsSeen.push(await scenario.labels());
          return nth > 2 ? undefined : { bash: commit({ 'good.txt': `${nth}\n` }), say: 'Out of ideas', exit: 1 };
        },
      },
    });
    const run = await environment.gru(['do', scenario.ref]);
    expect(run).toMatchObject({ exitCode: 1, stdout: expect.stringContaining('failed 2 times') });
    expect(labelsSeen).toEqual([['gru:in-progress'], ['gru:in-progress']]);
    const { id, branch } = await scenario.status();
    expect(await scenario.labels()).toEqual(['gru:failed']);
    expect(await scenario.file('good.txt', branch)).toBe('2\n');
    expect(await said(scenario, 'failed')).toMatch(
      new RegExp(`Out of ideas.*/tree/${branch}.*@maintainer: .*gru do ${scenario.ref}`, 's'),
    );
    await expectNoPermit(scenario);
    expect(await environment.gru(['resume', id])).toMatchObject({
      exitCode: 1,
      stderr: expect.stringContaining('has ended'),
    });

    expect(await scenario.start()).not.toBe(id);
    await scenario.prNumber();
    expect(await scenario.labels()).toEqual(['gru:done']);
  });

  it('is orphaned when its issue is closed, goes on when it is reopened, and lets go when its workflow is cancelled', async () => {
    const scenario = await environment.scenario({ agent: { implement: never } });
    const id = await scenario.start();
    const first = await scenario.untilRuns('implement');
    await writeFile(join(first.cwd, 'draft.txt'), 'half\n');
    await setIssue(scenario, 'closed');
    await scenario.until({ state: 'orphaned' });
    expectGone(first.pid);
    expect(await scenario.labels()).toEqual(['gru:blocked']);
    expect(await said(scenario, 'orphaned')).toMatch(/@maintainer: Reopen the issue/);
    await expectNoPermit(scenario);
    expect(await environment.gru(['resume', id])).toMatchObject({
      exitCode: 1,
      stderr: expect.stringContaining('Reopen'),
    });

    await setIssue(scenario, 'open');
    const second = await scenario.untilRuns('implement', 2);
    expect(await scenario.labels()).toEqual(['gru:in-progress']);

    await (await scenario.handle()).cancel();
    const { branch, reason } = await scenario.until({ state: 'abandoned' });
    expect(reason).toContain('cancelled');
    expectGone(second.pid);
    expect(await scenario.labels()).toEqual([]);
    await expect(scenario.file('draft.txt', branch)).rejects.toMatchObject({ status: 404 });
    expect(await events(scenario)).toEqual(['claim', 'orphaned', 'abandoned']);
    await expectNoPermit(scenario);
    await environment.gru(['status', '--all']);
    expect(existsSync(join(first.cwd, 'draft.txt'))).toBe(true);
  });

  it('starts no agent when it is resumed after its pull request was merged, and keeps unmerged work', async () => {
    const scenario = await environment.scenario({ repo: { autoClose: false }, agent: { 'answer-feedback': never } });
    await scenario.start();
    await scenario.until({ phase: 'ready' });
    await scenario.commentOnPr('Please add a line.');
    const { cwd } = await scenario.untilRuns('answer-feedback');
    await writeFile(join(cwd, 'draft.txt'), 'half\n');
    await signal(scenario, 'pause');
    await scenario.until({ state: 'paused' });
    await scenario.maintainer.put(`${scenario.root}/pulls/2/merge`, {});
    await signal(scenario, 'resume');
    await scenario.until({ state: 'done' });
    expect(scenario.tasks()).toEqual(['implement', 'answer-feedback']);
    expect(await scenario.issue()).toMatchObject({ state: 'closed' });
    expect(existsSync(join(cwd, 'draft.txt'))).toBe(true);
  });

  it('pushes no half-made change to its pull request when abandoned, and lets go of one that is closed', async () => {
    const scenario = await environment.scenario({ agent: { 'answer-feedback': never } });
    const id = await scenario.start();
    await scenario.until({ phase: 'ready' });
    const { head } = await scenario.pull();
    await scenario.commentOnPr('Please add a line.');
    await writeFile(join((await scenario.untilRuns('answer-feedback')).cwd, 'draft.txt'), 'half\n');
    expect(await environment.gru(['abandon', id])).toMatchObject({
      exitCode: 0,
      stdout: expect.stringContaining('abandoned'),
    });
    expect(await scenario.pull()).toMatchObject({ state: 'open', labels: [], head: { sha: head.sha } });
    expect((await scenario.prComments()).at(-1).body).toMatch(/no longer works on.*@maintainer: `gru do/s);
    expect(await scenario.labels()).toEqual([]);

    await scenario.start();
    await scenario.until({ pr: 3 });
    await scenario.maintainer.patch(`${scenario.root}/pulls/3`, { state: 'closed' });
    expect((await scenario.until({ state: 'abandoned' })).reason).toContain('#3');
    expect(await scenario.labels()).toEqual([]);
  });

  it('lets the agent hear the answer to a push that was refused', async () => {
    const scenario = await environment.scenario();
    const refusal = faults.add({
      kind: '5xx',
      status: 403,
      git: true,
      method: 'POST',
      path: new RegExp(`^/${scenario.repo}.git/git-receive-pack$`),
      times: Infinity,
    });
    await scenario.start('--no-watch');
    await scenario.until({ state: 'blocked' });
    expect(await said(scenario, 'blocked')).toContain('It has pushed nothing');

    scenario.agent.implement = () => refusal.remove();
    await scenario.comment('Leave that file out.');
    await scenario.prNumber();
    expect(scenario.runs[1]?.prompt).toContain('Leave that file out.');
  });

  it('goes on and lets go where GitHub refuses its comments and labels', async () => {
    const scenario = await environment.scenario({ agent: { implement: never } });
    await scenario.start();
    await scenario.untilRuns('implement');
    const refuse = (path: string) =>
      faults.add({ kind: '5xx', status: 403, method: 'POST', path: at(scenario, path), times: Infinity });
    refuse('/issues/1/comments');
    await setIssue(scenario, 'closed');
    await scenario.until({ state: 'orphaned' });
    expect(await scenario.labels()).toEqual(['gru:blocked']);

    const labelling = refuse('/issues/1/labels');
    await setIssue(scenario, 'open');
    await scenario.untilRuns('implement', 2);
    expect(labelling.hits).toBe(1);
    await signal(scenario, 'abandon');
    await scenario.until({ state: 'abandoned' });
    expect(await scenario.labels()).toEqual([]);
  });

  it('stays on the step while the pull request cannot be opened, and opens no second one after a quick merge', async () => {
    const scenario = await environment.scenario({ repo: { autoClose: false } });
    const opening = { method: 'POST', path: at(scenario, '/pulls') };
    const outage = faults.add({ kind: '5xx', ...opening, times: Infinity });
    const id = await scenario.start();
    await outage.reached;
    await eventually(async () => expect((await environment.gru(['status', id])).stdout).toContain('503'));
    await signal(scenario, 'pause');
    const { branch } = await scenario.until({ state: 'paused', phase: 'open-pr', pr: null });
    expect(await scenario.labels()).toEqual(['gru:in-progress']);
    outage.remove();

    await scenario.maintainer.post(`${scenario.root}/pulls`, { title: 'By hand', head: branch, base: 'main' });
    await scenario.maintainer.put(`${scenario.root}/pulls/2/merge`, {});
    await signal(scenario, 'resume');
    await scenario.until({ state: 'done', pr: 2 });
    expect(await scenario.pulls()).toHaveLength(1);
  });

  it('leaves no label on an issue that is closed halfway through the claim', async () => {
    const scenario = await environment.scenario();
    const comment = { method: 'POST', path: at(scenario, '/issues/1/comments') };
    faults.before(comment, () => setIssue(scenario, 'closed'));
    faults.add({ kind: '5xx', ...comment });
    await scenario.start();
    expect((await scenario.until({ state: 'abandoned' })).reason).toContain('closed');
    expect([await scenario.labels(), await scenario.comments(), scenario.runs]).toEqual([[], [], []]);
    await expectNoPermit(scenario);
  });

  it('takes its leave of an issue that is closed just as it says that it has claimed it', async () => {
    const scenario = await environment.scenario();
    const claiming = { method: 'POST', path: at(scenario, '/issues/1/comments') };
    faults.before(claiming, () => setIssue(scenario, 'closed'));
    faults.add({ ...claiming, kind: 'commit-then-502' });
    await scenario.start();
    await scenario.until({ state: 'abandoned' });
    const events = (await scenario.comments()).map(({ body }) => /event: minion:(\w+)/.exec(body)?.[1]);
    const claims = await scenario.maintainer.list(`${scenario.root}/git/matching-refs/gru/claims`);
    expect([events, await scenario.labels(), claims]).toEqual([['claim', 'abandoned'], [], []]);
  });

  it('blocks on an expired agent login without spending a retry, and still delivers the message afterwards', async () => {
    const scenario = await environment.scenario();
    environment.model.setScript(() => ({ error: 401 }));
    const id = await scenario.start('--agent', 'claude', '--no-watch');
    await scenario.until({ state: 'blocked', agent: 'claude' });
    expect(await said(scenario, 'blocked')).toMatch(/log(ged |)in/i);
    expect(await scenario.pulls()).toEqual([]);

    environment.model.setScript(shopScript);
    const run = await environment.gru(['resume', id, '--follow', '--prompt', 'Logged in again.']);
    expect(run.exitCode, run.stderr).toBe(0);
    expect(JSON.stringify(environment.model.requests.at(-1))).toContain('Logged in again.');
    expect(await events(scenario)).toEqual(['claim', 'blocked', 'commit']);
  });
});

describe('at an awkward moment', () => {
  it('doubles nothing when the answer to each write of the claim, the pull request and the tidy-up is lost', async () => {
    const scenario = await environment.scenario({ repo: { autoClose: false }, issue: { labels: ['gru:todo'] } });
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
      ['PUT', '/pulls/2/merge'],
      ['PATCH', '/issues/1'],
      ['POST', '/issues/1/comments', 'minion:done'],
    ] as const;
    faults.before({ method: 'PUT', path: at(scenario, '/pulls/2/merge') }, () => pushes.push(loseAPush()));
    const lost = writes.map(([method, path, bodyIncludes]) =>
      faults.add({ kind: 'commit-then-502', method, path: at(scenario, path), bodyIncludes }),
    );
    const ready = faults.add({ kind: 'commit-then-502', path: /graphql/, bodyIncludes: 'markPullRequestReady' });
    const loseAPush = () =>
      faults.add({ kind: 'commit-then-502', git: true, method: 'POST', path: /git-receive-pack$/ });
    const pushes = [loseAPush()];
    await scenario.start('--auto-merge');
    await scenario.until({ state: 'done' });
    expect(writes.filter((_, index) => lost[index]?.hits !== 1)).toEqual([]);
    expect([ready, ...pushes].map(({ hits }) => hits)).toEqual([1, 1, 1]);
    expect(await scenario.pulls()).toHaveLength(1);
    expect(await scenario.maintainer.list(`${scenario.root}/branches`)).toMatchObject([{ name: 'main' }]);
    expect((await scenario.comments()).length).toBe(3);
    expect(await scenario.labels()).toEqual(['gru:done']);
    expect(await scenario.issue()).toMatchObject({ state: 'closed' });
    expect(scenario.tasks()).toEqual(['implement', 'judge']);
  });

  it('a resume cuts a retry wait short and renews the retries, and closing the issue ends the wait', async () => {
    await environment.configure({ daemon: { max_retry_backoff_secs: 300 } });
    const scenario = await environment.scenario({ agent: { implement: () => ({ exit: 1 }) } });
    await scenario.start();
    await scenario.until(waiting('implement', '1 of 1'));
    await signal(scenario, 'pause');
    await scenario.until({ state: 'paused' });
    await expectNoPermit(scenario);
    await signal(scenario, 'resume');
    await scenario.untilRuns('implement', 2);
    await scenario.until(waiting('implement', '1 of 1'));
    await setIssue(scenario, 'closed');
    await scenario.until({ state: 'orphaned' });
    await signal(scenario, 'abandon');
    await scenario.until({ state: 'abandoned' });
    expect(scenario.runs).toHaveLength(2);
    expect(await scenario.labels()).toEqual([]);
  });

  it('a queued Minion can be paused, resumed and abandoned without a trace, and rereads its issue when admitted', async () => {
    const home = await environment.addHome({ daemon: { max_slots: 1 }, review: { rounds: 0 } });
    const [busy, dropped, closed] = [
      await environment.scenario({ home, agent: { implement: never } }),
      await environment.scenario({ home }),
      await environment.scenario({ home }),
    ];
    await busy.start();
    await busy.untilRuns('implement');
    await Promise.all([dropped.start(), closed.start()]);
    for (const scenario of [dropped, closed]) {
      await signal(scenario, 'pause');
      await scenario.until({ state: 'paused', phase: 'queued' });
    }
    await signal(dropped, 'abandon');
    await signal(closed, 'resume');
    await closed.until({ state: 'waiting', phase: 'queued' });
    await setIssue(closed, 'closed');
    await signal(busy, 'abandon');
    for (const scenario of [dropped, closed]) {
      await scenario.until({ state: 'abandoned' });
      expect([await scenario.labels(), await scenario.comments(), scenario.runs]).toEqual([[], [], []]);
    }
    const scheduler = (await home.temporal()).workflow.getHandle(SCHEDULER_ID);
    await eventually(async () => {
      const { permits, waiting } = await scheduler.query<SchedulerState>('status');
      expect([permits, waiting]).toEqual([{}, []]);
    });
  });

  it('starts no agent again for a pull request that was merged while the Lab was down', async () => {
    const scenario = await environment.scenario({ repo: { autoClose: false }, agent: { 'answer-feedback': never } });
    const id = await scenario.start();
    await scenario.until({ phase: 'ready' });
    await scenario.commentOnPr('Please add a line.');
    await scenario.untilRuns('answer-feedback');
    await environment.gru(['down']);
    await scenario.maintainer.put(`${scenario.root}/pulls/2/merge`, {});
    const run = await environment.gru(['resume', id, '--follow']);
    expect(run).toMatchObject({ exitCode: 0, stdout: expect.stringContaining(`${id} done`) });
    expect(scenario.tasks()).toEqual(['implement', 'answer-feedback']);
  });
});
