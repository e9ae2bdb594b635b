import { mkdir, readdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { execa } from 'execa';
import { afterAll, describe, expect, it } from 'vitest';
import { type Act, type Run, startFakeAgents } from '../world/fake-agent/index.ts';
import { useEnvironment } from './environment.ts';
import { onTerminal } from './pty.ts';
import { commit, done, eventually, gate } from './scenario.ts';

const runs: Run[] = [];
const parts: Record<string, (run: Run) => Act | Promise<Act>> = {};
const fakeAgents = await startFakeAgents((run) => {
  runs.push(run);
  return parts[run.task]?.(run) ?? { exit: 1 };
});
afterAll(() => fakeAgents.stop());
const environment = await useEnvironment({
  review: { rounds: 0 },
  agent: { default: 'own', own: { command: fakeAgents.command } },
});
const runsOf = (task: string) => runs.filter((run) => run.task === task);

async function folder(name: string) {
  await mkdir(join(environment.dir, name));
  return join(environment.dir, name);
}

describe.concurrent('tasks', () => {
  it("reviews a Minion's pull request once for its head, and rebases its branch", async () => {
    parts.implement = () => ({ bash: commit({ 'note.txt': 'one\ntwo\n' }), report: done('Wrote it.') });
    const findings = [
      { severity: 'high', body: 'In the diff.', path: 'note.txt', line: 2 },
      { severity: 'low', body: 'Outside it.', path: 'note.txt', line: 90 },
    ];
    parts.review = () => ({ report: { summary: 'Nearly.', findings } });
    const scenario = await environment.scenario();
    await environment.gru(['do', scenario.ref, '--no-watch']);
    const { id, pr } = await scenario.status();
    await scenario.maintainer.patch(`${scenario.root}/pulls/${pr}`, {
      body: `Fixes #${scenario.number} <!-- unseen -->`,
    });

    const first = await environment.gru(['review', scenario.ref]);
    expect(first.exitCode, first.stderr).toBe(0);
    expect(runsOf('review')[0]?.prompt).not.toContain('unseen');
    expect((await environment.gru(['review', id])).stdout).toContain('already');
    expect(await scenario.maintainer.list(`${scenario.root}/pulls/${pr}/reviews`)).toMatchObject([
      { body: expect.stringMatching(/Outside it[\s\S]*\/review-/) },
    ]);
    expect(await scenario.threadComments()).toMatchObject([{ line: 2, body: expect.stringContaining('In the diff.') }]);
    expect(runsOf('review')).toHaveLength(1);

    await environment.github.commit(scenario.repo, 'main', { 'other.txt': 'news\n' });
    const rebased = await environment.gru(['rebase', id, '--push', '-y']);
    expect(rebased).toMatchObject({ exitCode: 0, stdout: expect.stringContaining('on main, and pushed') });
    expect(await scenario.file('other.txt', (await scenario.status()).branch)).toBe('news\n');

    const stranger = environment.github.as('stranger');
    const fork = await stranger.post(`${scenario.root}/forks`, {});
    await environment.github.commit(fork.full_name, 'idea', { 'note.txt': 'a\nb\n' }, { as: 'stranger' });
    const theirs = await stranger.post(`${scenario.root}/pulls`, {
      title: 'Idea',
      head: 'stranger:idea',
      base: 'main',
    });
    const lost = environment.github.faults.add({ kind: 'commit-then-502', method: 'POST', path: /\/reviews$/ });
    const ofFork = await environment.gru(['review', theirs.html_url]);
    expect([ofFork.exitCode, lost.hits], ofFork.stderr).toEqual([0, 1]);
    expect(await scenario.maintainer.list(`${scenario.root}/pulls/${theirs.number}/reviews`)).toHaveLength(1);
  });

  it('rebases a clone through a conflict, and pushes only when told to on the terminal', async () => {
    const cwd = await folder('clone');
    const sh = async (script: string) => (await execa('sh', ['-ec', script], { cwd, env: environment.env })).stdout;
    await sh(`git init -q --bare -b main ../origin.git; git init -q -b main; git remote add origin ../origin.git
      git config user.name Dev; git config user.email dev@example.com
      echo 0 > a; git add a; git commit -qm 0; git branch topic; echo 1 > a; git commit -qam 1
      git checkout -q topic; echo 2 > a; git commit -qam 2; git push -q origin main topic`);
    parts['resolve-conflict'] = () => ({
      bash: 'git rebase origin/main; true',
      report: { outcome: 'blocked', summary: 'Stuck.', question: 'Which wins?' },
    });
    const asked = await environment.gru(['rebase'], { cwd });
    expect(asked).toMatchObject({ exitCode: 1, stdout: expect.stringContaining('Which wins?') });
    await environment.gru(['abandon', String(/(M\w+) blocked/.exec(asked.stdout)?.[1])]);
    expect(await sh('git branch --show-current; cat a')).toBe('topic\n2');

    parts['resolve-conflict'] = () => ({
      bash: 'git rebase origin/main; echo 3 > a; git add a; GIT_EDITOR=true git rebase --continue',
      report: done('Kept both.'),
    });
    const answer = (text: string) => onTerminal(environment, ['rebase', '--push'], { cwd }).answer(['[y/N]', text]);
    expect((await environment.gru(['rebase', '--push'], { cwd })).stderr).toContain('Add --yes');
    expect((await answer('\n')).exitCode).toBe(1);
    expect(await sh('cat a')).toBe('2');
    const agreed = await answer('y\n');
    expect(agreed.exitCode, agreed.stdout).toBe(0);
    expect(await sh('git -C ../origin.git show topic:a topic~:a')).toBe('3\n1');
  });
});

it('runs a prompt in a plain folder through a kill of the Lab, and one on an issue in a worktree', async () => {
  const cwd = await folder('plain');
  await writeFile(join(cwd, 'mine'), '');
  parts.prompt = () => gate().opened.then(() => ({}));
  const running = environment.gru(['prompt', 'Greet {{ who }}', '-P', 'who=the world'], { cwd });
  await eventually(() => expect(runsOf('prompt')[0]?.prompt).toContain('Greet the world'));
  const listed = JSON.parse((await environment.gru(['status', '--json'])).stdout);
  const row = listed.find(({ task }: { task: string }) => task === 'prompt');
  expect(row).toMatchObject({ issue: null, state: 'running' });
  parts.prompt = () => ({ bash: 'echo hello > greeting', report: done('Greeted.') });
  process.kill(await environment.labPid(), 'SIGKILL');
  await environment.gru(['resume', row.id]);
  expect(await running).toMatchObject({ exitCode: 0, stdout: expect.stringContaining('Greeted.') });
  expect(await readdir(cwd)).toEqual(['greeting', 'mine']);

  const scenario = await environment.scenario();
  const { stdout, stderr } = await environment.gru(['prompt', 'On {{ issue_title }}', '-i', scenario.ref]);
  expect(runsOf('prompt').at(-1)?.prompt, stderr).toContain('On Write a note');
  expect(await readFile(`${/worktree is (.*)/.exec(stdout)?.[1]}/greeting`, 'utf8')).toBe('hello\n');
  expect([await scenario.pulls(), await scenario.labels()]).toEqual([[], []]);
});
