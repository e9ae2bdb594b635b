import { appendFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { execa } from 'execa';
import { afterEach, expect, it } from 'vitest';
import { useEnvironment } from './environment.ts';
import { eventually, gate, type Scenario } from './scenario.ts';

const environment = await useEnvironment({ review: { rounds: 0 } }, { pageSize: 5 });
const { github } = environment;

const running: ReturnType<typeof environment.gru>[] = [];
afterEach(async () => {
  for (const lab of running) lab.kill('SIGINT');
  await Promise.all(running.splice(0));
});

function startLab(args: string[], cwd?: string) {
  const lab = environment.gru(['lab', ...args], { cwd });
  running.push(lab);
  let output = '';
  for (const stream of [lab.stdout, lab.stderr]) {
    stream.on('data', (chunk) => {
      output += chunk;
    });
  }
  return { process: lab, says: (text: string | RegExp) => eventually(() => expect(output).toMatch(text)) };
}

const todo = (repo: string, title: string, more: { body?: string; labels?: string[] } = {}) =>
  environment.scenario({ repo, issue: { title, body: more.body ?? '', labels: ['gru:todo', ...(more.labels ?? [])] } });
const opened = (scenario: Scenario) => eventually(async () => expect(await scenario.labels()).toContain('gru:done'));
const queue = async () => JSON.parse((await environment.gru(['status', '--queue', '--json'])).stdout);
const untouched = async (scenario: Scenario) => expect([await scenario.comments(), scenario.runs]).toEqual([[], []]);

it('starts issues by priority across repositories, oldest first, one slot at a time, past a broken repository', async () => {
  const [a, b] = [await environment.addRepo(), await environment.addRepo()];
  const order: string[] = [];
  const first = gate();
  const scenarios = [
    await todo(a, 'low', { labels: ['priority:low'] }),
    await todo(a, 'plain, older'),
    await todo(b, 'medium', { labels: ['Priority:Medium'] }),
    await todo(a, 'plain, newer'),
    await todo(a, 'high', { labels: ['priority:high'] }),
    await todo(b, 'critical', { labels: ['priority:critical'] }),
  ];
  const withdrawn = await todo(b, 'withdrawn', { labels: ['priority:high'] });
  for (const scenario of scenarios) {
    scenario.agent.implement = async ({ issue }) => {
      order.push(issue.title);
      await first.opened;
    };
  }
  const lab = startLab(['--repos', `acme/missing,${a},${b}`, '--slots', '1']);
  await lab.says(new RegExp(`queued ${a}#1: Waiting for a free slot`));
  await lab.says(/acme\/missing.*(refused|does not exist)/);
  await eventually(() => expect(order).toEqual(['critical']));

  // No more are claimed than can run.
  for (const scenario of scenarios.slice(0, 5)) await untouched(scenario);
  expect((await environment.gru(['status'])).stdout).toMatch(
    /QUEUED.*\n(.*\n)?.* withdrawn +Waiting for a free slot\n/,
  );
  await withdrawn.maintainer.delete(`${withdrawn.root}/issues/${withdrawn.number}/labels/gru:todo`);
  await eventually(async () =>
    expect((await queue()).map(({ title }: { title: string }) => title)).not.toContain('withdrawn'),
  );

  first.open();
  for (const scenario of scenarios) await opened(scenario);
  expect(order).toEqual(['critical', 'high', 'medium', 'plain, older', 'plain, newer', 'low']);
  await untouched(withdrawn);
  await lab.says(new RegExp(`M\\w{3} +${a}#1 waiting: Ready to merge`));

  // Ctrl-C ends the pickup, and the Minions carry on.
  lab.process.kill('SIGINT');
  expect(await lab.process).toMatchObject({ exitCode: 0, stderr: expect.stringContaining('Pickup is off') });
  const late = await todo(a, 'late');
  const [low] = scenarios as [Scenario];
  await low.maintainer.put(`${low.root}/pulls/${await low.prNumber()}/merge`, {});
  await low.until({ state: 'done' });
  await untouched(late);
});

it("waits for blockers, GitHub's own and written ones, and reports a cycle", async () => {
  const [here, there] = [await environment.addRepo(), await environment.addRepo()];
  const foreign = await environment.scenario({ repo: there });
  const native = await todo(here, 'native', { labels: ['priority:critical'] });
  const written = await todo(here, 'written', { body: `**BLOCKED BY:** #3\ndepends-on: ${foreign.ref}` });
  const base = await todo(here, 'base', { labels: ['priority:low', 'gru:auto-merge'] });
  const circle = [
    await todo(here, 'hen', { body: 'Blocked by #5' }),
    await todo(here, 'egg', { body: 'Depends on #4' }),
  ];
  await native.maintainer.post(`${native.root}/issues/1/dependencies/blocked_by`, {
    issue_id: (await written.issue()).id,
  });

  const clone = join(environment.dir, 'clone');
  await execa('git', ['clone', '-q', github.cloneUrl(here), clone]);
  const lab = startLab([], clone);
  // The foreign issue is now the first blocker named, so #3 has closed.
  await lab.says(new RegExp(`${here}#2: [^#\\n]*${foreign.ref}`));
  expect(await base.issue()).toMatchObject({ state: 'closed' });
  expect(await queue()).toMatchObject([
    { issue: 1, reason: 'Waiting for #2 to close' },
    { issue: 2 },
    { issue: 4, reason: expect.stringMatching(/cycle.*#4 → #5 → #4/) },
    { issue: 5, reason: expect.stringMatching(/cycle.*#5 → #4 → #5/) },
  ]);

  await foreign.maintainer.patch(`${foreign.root}/issues/1`, { state: 'closed' });
  await written.until({ phase: 'ready' });
  await untouched(native);
  await written.maintainer.put(`${written.root}/pulls/${await written.prNumber()}/merge`, {});
  await opened(native);
  for (const scenario of circle) await untouched(scenario);
});

it('follows edits of the config, keeps the last good one, and holds to max_slots and max_open_prs', async () => {
  for (const { id } of JSON.parse((await environment.gru(['status', '--json'])).stdout))
    await environment.gru(['abandon', id]);
  const repo = 'widgets/one';
  await github.createRepo(repo, { files: { 'ci.sh': 'true\n' } });
  const held = gate();
  const scenarios: Scenario[] = [];
  for (const title of ['a', 'b', 'c']) {
    scenarios.push(
      await environment.scenario({ repo, issue: { title, labels: ['Go'] }, agent: { implement: () => held.opened } }),
    );
  }
  const [a, b, c] = scenarios as [Scenario, Scenario, Scenario];
  await environment.configure({ daemon: { repos: ['world:widgets/*'], label: 'go', max_slots: 1, max_open_prs: 2 } });
  const lab = startLab([]);
  await a.untilRuns('implement');
  await lab.says(`${b.ref}: Waiting for a free slot`);

  await environment.configure({ daemon: { max_slots: 3 } });
  await b.untilRuns('implement');
  await appendFile(environment.paths.config, '\n[broken');
  await lab.says(/config\.toml.*last good settings stay in force/);
  held.open();
  await Promise.all([a.until({ phase: 'ready' }), b.until({ phase: 'ready' })]);
  await lab.says(`${c.ref}: Waiting for fewer than 2 pull requests to be open`);
  await untouched(c);
  expect(await a.labels()).toEqual(['gru:done']);

  await a.maintainer.put(`${a.root}/pulls/${await a.prNumber()}/merge`, {});
  await opened(c);
  await environment.configure({ daemon: { repos: undefined, label: undefined, max_open_prs: undefined } });
});

it('waits out an exhausted rate limit, says so, and fails nothing', async () => {
  const scenario = await todo(await environment.addRepo(), 'limited');
  scenario.agent.implement = () => void github.setQuota({ remaining: 0, resetInSeconds: 20 });
  const lab = startLab(['--repos', scenario.repo, '--stop-minions']);
  await scenario.untilRuns('implement');
  await scenario.until({ state: 'waiting', reason: expect.stringMatching(/github\.test.* \d{4}-/) });
  await lab.says(/rate limit.*everything waits until/);
  await scenario.until({ phase: 'ready' });
  expect(scenario.tasks()).toEqual(['implement']);
  // Those that were on their way when the first refusal came; none went after it.
  expect(github.requests.filter(({ status }) => status === 403).length).toBeLessThan(12);

  lab.process.kill('SIGINT');
  await lab.process;
  expect(await scenario.status()).toMatchObject({ state: 'paused' });
});

it('refuses in one line what cannot work', async () => {
  await writeFile(join(environment.dir, 'other.toml'), environment.world.config);
  const other = ['--config', join(environment.dir, 'other.toml'), '--repos', 'acme/shop'];
  const cases: [string[], number, RegExp][] = [
    [['lab'], 2, /no repository to watch/],
    [['lab', '--repos', 'shop'], 2, /"shop" is not a repository/],
    [['lab', '--slots', '0'], 2, /above zero/],
    [['lab', '--config', 'nowhere.toml'], 2, /nowhere\.toml does not exist/],
    [['lab', ...other], 1, /The Lab that is running reads .*config\.toml/],
    [['worker', '--slots', '2'], 2, /go with --pickup/],
  ];
  for (const [args, exitCode, message] of cases)
    expect(await environment.gru(args)).toMatchObject({ exitCode, stderr: expect.stringMatching(message) });
});
