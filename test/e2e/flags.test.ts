import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { useEnvironment } from './environment.ts';
import { onTerminal } from './pty.ts';
import { commit, done, gate, type Scenario } from './scenario.ts';

const environment = await useEnvironment({ review: { rounds: 0 } });

const never = () => gate().opened;
const bodies = (comments: { body: string }[]) => comments.map(({ body }) => body);

const discuss = (scenario: Scenario, dialogue: [prompt: string, answer: string][]) =>
  onTerminal(environment, ['do', scenario.ref, '--discuss', '--no-watch']).answer(...dialogue);

describe.concurrent('the flags of gru do', () => {
  it('--timeout ends the agent and blocks, and doing the issue again goes on with the same Minion', async () => {
    const scenario = await environment.scenario({ agent: { implement: never } });
    const first = await environment.gru(['do', scenario.ref, '--timeout', '2s']);
    expect(first).toMatchObject({ exitCode: 1, stdout: expect.stringContaining('did not finish within 2s') });
    for (const { pid } of scenario.runs) expect(() => process.kill(pid, 0)).toThrow();
    expect(await scenario.labels()).toEqual(['gru:blocked']);
    const { id } = await scenario.status();

    const other = await environment.gru(['do', scenario.ref, '--agent', 'claude']);
    expect(other).toMatchObject({ exitCode: 3, stderr: expect.stringMatching(/works with fake.*--force-new/) });

    delete scenario.agent.implement;
    const second = await environment.gru(['do', scenario.ref, '--timeout', '1h', '--no-watch']);
    expect(second.exitCode, second.stderr).toBe(0);
    expect(await scenario.status()).toMatchObject({ id, pr: 2 });
    expect(await scenario.labels()).toEqual(['gru:done']);
  });

  it('--no-watch leaves a ready pull request and says so; --monitor-timeout does later; resuming catches up', async () => {
    const scenario = await environment.scenario();
    const run = await environment.gru(['do', scenario.ref, '--no-watch']);
    expect(run.exitCode, run.stderr).toBe(0);
    expect(await scenario.pull()).toMatchObject({ draft: false, title: 'Fixes #1: Write a note' });
    const { id } = await scenario.until({ state: 'paused', phase: 'unwatched' });
    expect(bodies(await scenario.prComments())).toEqual([
      expect.stringMatching(new RegExp(`not watching.*--no-watch.*gru resume ${id}`, 's')),
    ]);

    await scenario.commentOnPr('Please add a line.');
    await scenario.start('--monitor-timeout', '1h');
    await scenario.untilRuns('answer-feedback');
    await scenario.until({ phase: 'ready' });

    await (await scenario.handle()).signal('pause');
    await scenario.until({ state: 'paused' });
    await scenario.start('--monitor-timeout', '1s');
    await scenario.until({ state: 'paused', phase: 'unwatched' });
    expect(bodies(await scenario.prComments()).at(-1)).toMatch(/not watching.*1s has passed/);
    expect(await scenario.prLabels()).toEqual([]);

    await scenario.maintainer.put(`${scenario.root}/pulls/2/merge`, {});
    await scenario.until({ id, state: 'done' });
    expect(scenario.tasks()).toEqual(['implement', 'answer-feedback']);
  });

  it('--detach returns the ID, a second owner is refused, and --force-new replaces the Minion and its pull request', async () => {
    const scenario = await environment.scenario();
    const { stdout } = await environment.gru(['do', scenario.ref, '--detach']);
    const { id } = await scenario.until({ phase: 'ready' });
    expect(stdout).toMatch(new RegExp(`^${id} http://\\S+$`));
    const twin = await environment.gru(['do', scenario.ref]);
    expect(twin).toMatchObject({ exitCode: 3, stderr: expect.stringContaining(`already has Minion ${id}`) });

    const next = await scenario.start('--force-new');
    expect(next).not.toBe(id);
    await scenario.until({ id: next, pr: 3 });
    const states = Object.fromEntries((await scenario.pulls()).map(({ number, state }) => [number, state]));
    expect(states).toEqual({ 2: 'closed', 3: 'open' });
    const farewell = bodies(await scenario.comments()).find((body) => body.includes('minion:abandoned'));
    expect(farewell).toContain('A new Minion takes its place');
    expect(farewell).not.toContain('gru do');
    expect(await scenario.labels()).toEqual(['gru:done']);
  });

  it('--discuss claims nothing when aborted, and what is added reaches the agent even on a retry', async () => {
    const scenario = await environment.scenario({
      agent: { implement: (_, nth) => (nth === 1 ? { exit: 1 } : undefined) },
    });
    const piped = await environment.gru(['do', scenario.ref, '--discuss']);
    expect(piped).toMatchObject({ exitCode: 2, stderr: expect.stringContaining('needs a terminal') });
    const aborted = await discuss(scenario, [['q aborts', 'q\r']]);
    expect(aborted).toMatchObject({ exitCode: 1, stdout: expect.stringMatching(/Any will do.*Nothing was claimed/s) });
    expect([await scenario.labels(), await scenario.comments()]).toEqual([[], []]);

    const started = await discuss(scenario, [
      ['q aborts', 'a\r'],
      ['> ', 'Write it in Welsh.\r\r'],
      ['q aborts', '\r'],
    ]);
    expect(started.exitCode, started.stdout).toBe(0);
    expect(scenario.runs.map(({ feedback }) => feedback[0]?.body)).toEqual([
      'Write it in Welsh.',
      'Write it in Welsh.',
    ]);
  });
});

describe('settings that shape a run', () => {
  it('pr.early_draft opens the one pull request at the claim, and --review-timeout bounds only the self-review', async () => {
    await environment.configure({
      pr: { early_draft: true },
      review: { rounds: 1 },
      daemon: { max_retry_attempts: 0 },
    });
    const working = gate();
    const scenario = await environment.scenario({ agent: { implement: () => working.opened, review: never } });
    const doomed = await environment.scenario({
      agent: { implement: () => ({ bash: commit({ 'half.txt': 'half\n' }), exit: 1 }) },
    });
    const unwanted = await environment.scenario({ agent: { implement: never } });
    await Promise.all([scenario.start('--review-timeout', '1s', '--auto-merge'), doomed.start(), unwanted.start()]);
    await scenario.untilRuns('implement');
    expect(await scenario.pull()).toMatchObject({ draft: true, title: '[DRAFT] Fixes #1: Write a note' });
    expect(await scenario.labels()).toEqual(['gru:in-progress']);

    await doomed.until({ state: 'failed' });
    expect(await doomed.pulls()).toMatchObject([{ state: 'closed' }]);

    await writeFile(join((await unwanted.untilRuns('implement')).cwd, 'half.txt'), 'half\n');
    await unwanted.maintainer.delete(`${unwanted.root}/git/refs/heads/${(await unwanted.status()).branch}`);
    await unwanted.maintainer.patch(`${unwanted.root}/pulls/2`, { state: 'closed' });
    await unwanted.until({ state: 'abandoned' });
    expect(await unwanted.maintainer.list(`${unwanted.root}/branches`)).toMatchObject([{ name: 'main' }]);

    working.open();
    await scenario.until({ state: 'done' });
    expect(await scenario.pulls()).toMatchObject([
      { draft: false, body: expect.stringMatching(/Wrote notes.*not completed.*within 1s/is) },
    ]);
    expect(scenario.tasks().filter((task) => task === 'implement')).toHaveLength(1);
  });

  it('a reply to a question asked while addressing the self-review reaches the agent', async () => {
    await environment.configure({ pr: { early_draft: false }, review: { rounds: 1 } });
    const scenario = await environment.scenario({
      agent: {
        review: () => ({ report: { summary: 'One thing.', findings: [{ severity: 'high', body: 'Name a colour.' }] } }),
        'fix-review': (_, nth) => ({
          report: nth === 1 ? { outcome: 'blocked', summary: 'Unsure.', question: 'Which colour?' } : done('Named.'),
        }),
      },
    });
    await scenario.start('--no-watch');
    await scenario.until({ state: 'blocked' });
    await scenario.comment('Use teal.');
    expect((await scenario.untilRuns('fix-review', 2)).prompt).toContain('Use teal.');
    await scenario.until({ phase: 'unwatched' });
  });
});
