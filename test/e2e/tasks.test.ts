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
const puppeteer = await startFakeAgents((run) => {
  runs.push(run);
  return parts[run.task]?.(run) ?? { exit: 1 };
});
afterAll(() => puppeteer.stop());
const stage = await useEnvironment({
  review: { rounds: 0 },
  agent: { default: 'own', own: { command: puppeteer.command } },
});
const runsOf = (task: string) => runs.filter((run) => run.task === task);

async function folder(name: string) {
  await mkdir(join(stage.dir, name));
  return join(stage.dir, name);
}

describe.concurrent('tasks', () => {
  it("reviews a Minion's pull request once for its head, and rebases its branch", async () => {
    parts.implement = () => ({ bash: commit({ 'note.txt': 'one\ntwo\n' }), report: done('Wrote it.') });
    const findings = [
      { severity: 'high', body: 'In the diff.', path: 'note.txt', line: 2 },
      { severity: 'low', body: 'Outside it.', path: 'note.txt', line: 90 },
    ];
    parts.review = () => ({ report: { summary: 'Nearly.', findings } });
    const story = await stage.story();
    await stage.gru(['do', story.ref, '--no-watch']);
    const { id, pr } = await story.status();
    await story.maintainer.patch(`${story.root}/pulls/${pr}`, { body: `Fixes #${story.number} <!-- unseen -->` });

    const first = await stage.gru(['review', story.ref]);
    expect(first.exitCode, first.stderr).toBe(0);
    expect(runsOf('review')[0]?.prompt).not.toContain('unseen');
    expect((await stage.gru(['review', id])).stdout).toContain('already');
    expect(await story.maintainer.list(`${story.root}/pulls/${pr}/reviews`)).toMatchObject([
      { body: expect.stringMatching(/Outside it[\s\S]*\/review-/) },
    ]);
    expect(await story.threadComments()).toMatchObject([{ line: 2, body: expect.stringContaining('In the diff.') }]);
    expect(runsOf('review')).toHaveLength(1);

    await stage.github.commit(story.repo, 'main', { 'other.txt': 'news\n' });
    const rebased = await stage.gru(['rebase', id, '--push', '-y']);
    expect(rebased).toMatchObject({ exitCode: 0, stdout: expect.stringContaining('on main, and pushed') });
    expect(await story.file('other.txt', (await story.status()).branch)).toBe('news\n');

    const stranger = stage.github.as('stranger');
    const fork = await stranger.post(`${story.root}/forks`, {});
    await stage.github.commit(fork.full_name, 'idea', { 'note.txt': 'a\nb\n' }, { as: 'stranger' });
    const theirs = await stranger.post(`${story.root}/pulls`, { title: 'Idea', head: 'stranger:idea', base: 'main' });
    const lost = stage.github.faults.add({ kind: 'commit-then-502', method: 'POST', path: /\/reviews$/ });
    const ofFork = await stage.gru(['review', theirs.html_url]);
    expect([ofFork.exitCode, lost.hits], ofFork.stderr).toEqual([0, 1]);
    expect(await story.maintainer.list(`${story.root}/pulls/${theirs.number}/reviews`)).toHaveLength(1);
  });

  it('rebases a clone through a conflict, and pushes only when told to on the terminal', async () => {
    const cwd = await folder('clone');
    const sh = async (script: string) => (await execa('sh', ['-ec', script], { cwd, env: stage.env })).stdout;
    await sh(`git init -q --bare -b main ../origin.git; git init -q -b main; git remote add origin ../origin.git
      git config user.name Dev; git config user.email dev@example.com
      echo 0 > a; git add a; git commit -qm 0; git branch topic; echo 1 > a; git commit -qam 1
      git checkout -q topic; echo 2 > a; git commit -qam 2; git push -q origin main topic`);
    parts['resolve-conflict'] = () => ({
      bash: 'git rebase origin/main; true',
      report: { outcome: 'blocked', summary: 'Stuck.', question: 'Which wins?' },
    });
    const asked = await stage.gru(['rebase'], { cwd });
    expect(asked).toMatchObject({ exitCode: 1, stdout: expect.stringContaining('Which wins?') });
    await stage.gru(['abandon', String(/(M\w+) blocked/.exec(asked.stdout)?.[1])]);
    expect(await sh('git branch --show-current; cat a')).toBe('topic\n2');

    parts['resolve-conflict'] = () => ({
      bash: 'git rebase origin/main; echo 3 > a; git add a; GIT_EDITOR=true git rebase --continue',
      report: done('Kept both.'),
    });
    const answer = (text: string) => onTerminal(stage, ['rebase', '--push'], { cwd }).answer(['[y/N]', text]);
    expect((await stage.gru(['rebase', '--push'], { cwd })).stderr).toContain('Add --yes');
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
  const running = stage.gru(['prompt', 'Greet {{ who }}', '-P', 'who=the world'], { cwd });
  await eventually(() => expect(runsOf('prompt')[0]?.prompt).toContain('Greet the world'));
  const listed = JSON.parse((await stage.gru(['status', '--json'])).stdout);
  const row = listed.find(({ task }: { task: string }) => task === 'prompt');
  expect(row).toMatchObject({ issue: null, state: 'running' });
  parts.prompt = () => ({ bash: 'echo hello > greeting', report: done('Greeted.') });
  process.kill(await stage.labPid(), 'SIGKILL');
  await stage.gru(['resume', row.id]);
  expect(await running).toMatchObject({ exitCode: 0, stdout: expect.stringContaining('Greeted.') });
  expect(await readdir(cwd)).toEqual(['greeting', 'mine']);

  const story = await stage.story();
  const { stdout, stderr } = await stage.gru(['prompt', 'On {{ issue_title }}', '-i', story.ref]);
  expect(runsOf('prompt').at(-1)?.prompt, stderr).toContain('On Write a note');
  expect(await readFile(`${/worktree is (.*)/.exec(stdout)?.[1]}/greeting`, 'utf8')).toBe('hello\n');
  expect([await story.pulls(), await story.labels()]).toEqual([[], []]);
});
