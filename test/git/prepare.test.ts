import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { setUp, setUpPushed, TOKEN } from './fixture.ts';

test('starts from the base as it is now, in a mirror that the original Gru left', async () => {
  const { git, ws, at, root, personPushes, agent, mirror } = await setUp();
  at(root).git('clone', '--bare', 'shop.git', ws.mirror);
  const stale = mirror.git('rev-parse', 'trunk');
  const head = personPushes('trunk', 'Newer', { 'c.txt': 'c\n' });
  expect(await git.prepare(ws)).toEqual({ head, commits: [], changesSomething: false, warnings: [] });
  expect(await git.prepare(ws)).toEqual({ head, commits: [], changesSomething: false, warnings: [] });
  expect(agent.git('branch', '--show-current')).toBe(ws.branch);
  expect(mirror.git('rev-parse', 'trunk')).toBe(stale);
});

test('fifteen Minions start at once in one repository, and none moves the branch of another', async () => {
  const { git, workspace, at, personPushes, person } = await setUp();
  personPushes('trunk', 'Hooks', { '.githooks/pre-commit': '#!/bin/sh\n' });
  const all = Array.from({ length: 15 }, (_, index) => workspace(`issue-${index}`));
  await Promise.all(all.map((ws) => git.prepare(ws)));
  expect(all.map((ws) => at(ws.checkout).git('branch', '--show-current'))).toEqual(all.map((ws) => ws.branch));

  personPushes('minion/issue-10', 'Theirs', { 'c.txt': 'c\n' }, 'origin/trunk');
  expect((await git.prepare(workspace('issue-1'))).commits).toEqual([]);
  expect(at(workspace('issue-10').checkout).git('rev-parse', 'HEAD')).toBe(person.git('rev-parse', 'origin/trunk'));
});

test('adopts a worktree with its unfinished work, and leaves news for the push, which does not publish that work', async () => {
  const { git, ws, agent, first, personPushes, origin } = await setUpPushed();
  await git.beginRun(ws);
  agent.write({ 'a.txt': 'half done\n' });
  personPushes(ws.branch, 'Theirs', { 'c.txt': 'c\n' });
  expect((await git.prepare(ws)).head).toBe(first);
  expect(agent.git('status', '--short')).toBe('M a.txt');
  await git.push(ws);
  expect(origin.git('show', `${ws.branch}:a.txt`, `${ws.branch}:c.txt`)).toBe('one\nc');
  expect([agent.git('status', '--short'), agent.read('a.txt'), agent.read('c.txt')]).toEqual([
    'M a.txt',
    'half done\n',
    'c\n',
  ]);
});

test('rebuilds a deleted worktree from the local branch, and without that from the remote branch', async () => {
  const { git, ws, agent, repo, personPushes } = await setUpPushed();
  const unpushed = agent.commit('Second', { 'second.txt': '2\n' });
  rmSync(ws.checkout, { recursive: true });
  expect(await git.push(ws)).toEqual({ kind: 'pushed', head: unpushed });

  const theirs = personPushes(ws.branch, 'Theirs', { 'c.txt': 'c\n' });
  personPushes('trunk', 'Base moves', { 'd.txt': 'd\n' });
  agent.write({ 'notes.txt': 'mine\n' });
  for (const dir of [ws.mirror, repo.dir]) rmSync(dir, { recursive: true });
  expect((await git.prepare(ws)).head).toBe(theirs);
  expect(await git.push(ws)).toEqual({ kind: 'unchanged', head: theirs });
  const kept = readdirSync(dirname(ws.checkout)).find((name) => name.startsWith('checkout.rescued-'));
  expect(agent.read(`../${kept}/notes.txt`)).toBe('mine\n');
});

test('gets past a half-made mirror and the lock files of dead processes', async () => {
  const { git, ws, mirror, repo, agent, run } = await setUp();
  mirror.leaveLocks('config.lock', 'HEAD.lock', 'refs/remotes/origin/trunk.lock');
  await git.prepare(ws);
  const { commits } = await run(() => {
    agent.write({ 'c.txt': 'c\n' });
    repo.leaveLocks('worktrees/checkout/index.lock', 'worktrees/checkout/HEAD.lock', `refs/heads/${ws.branch}.lock`);
  });
  expect(commits).toHaveLength(1);
});

test.each(['prepare', 'update'] as const)('recovers from a kill while %s writes files', async (step) => {
  const { git, ws, at, root, env, personPushes, agent, repo } = await setUp();
  if (step === 'update') {
    await git.prepare(ws);
    agent.commit('Ours', { 'ours.txt': 'o\n' });
    agent.write({ 'b.txt': 'half done\n' });
  }
  personPushes('trunk', 'More', { '.gitattributes': 'm.txt filter=die\n', 'c.txt': 'c', 'm.txt': 'm', 'z.txt': 'z' });
  // The filter kills the test's child and its git, half way through the files.
  at(root).write({ '.gitconfig': '[filter "die"]\n\tsmudge = kill -9 $GRU_PID 0\n' });
  const script = `
    const { createGit } = await import(${JSON.stringify(new URL('../../src/git/index.ts', import.meta.url))});
    const ws = ${JSON.stringify(ws)};
    ws.remote.token = async () => '${TOKEN}';
    await createGit({ env: { ...process.env, GRU_PID: String(process.pid) } }).${step}(ws, 'rebase');`;
  const child = spawn(process.execPath, ['--import=tsx', '--input-type=module', '-e', script], { env });
  expect(await once(child, 'exit')).toEqual([null, 'SIGKILL']);
  expect(existsSync(join(ws.checkout, 'z.txt'))).toBe(false);

  rmSync(join(root, '.gitconfig'));
  repo.leaveLocks('worktrees/checkout/index.lock');
  await git.prepare(ws);
  await git.update(ws, 'rebase');
  expect(agent.git('status', '--short')).toBe(step === 'update' ? 'M b.txt' : '');
  expect(agent.read('z.txt')).toBe('z');
  expect(agent.subjects('HEAD')).toEqual([...(step === 'update' ? ['Ours'] : []), 'More', 'Start']);
});

test("reads a fork's pull request from its pull ref without running its hooks, and pushes only to the fork", async () => {
  const { git, ws, at, root, server, person, origin, agent } = await setUp();
  const head = person.commit('Forked', { '.githooks/post-checkout': `#!/bin/sh\ntouch "${root}/ran"\n` });
  at(root).git('init', '--bare', 'fork.git');
  person.git('push', 'origin', 'HEAD:refs/pull/7/head');
  person.git('push', '../fork.git', 'HEAD:refs/heads/trunk');
  const fork = { pull: 7, branch: 'trunk' };
  await git.prepare({ ...ws, fork });
  rmSync(ws.checkout, { recursive: true });
  expect((await git.prepare({ ...ws, fork })).head).toBe(head);
  expect(existsSync(join(root, 'ran'))).toBe(false);

  const fixed = agent.commit('Fix', { 'c.txt': 'c\n' });
  await expect(git.push({ ...ws, fork })).rejects.toThrow(/#7 is in a fork/);
  const writable = { ...ws, fork: { ...fork, remote: { ...ws.remote, url: `${server.url}/fork.git` } } };
  expect(await git.push(writable)).toEqual({ kind: 'pushed', head: fixed });
  expect((await git.prepare(writable)).head).toBe(fixed);
  expect(at(join(root, 'fork.git')).git('rev-parse', 'trunk')).toBe(fixed);
  expect(origin.git('branch', '--format=%(refname:short)')).toBe('trunk');
});

test('names a base that does not exist, and one that cannot', async () => {
  const { git, ws } = await setUp();
  await expect(git.prepare({ ...ws, base: 'main' })).rejects.toMatchObject({
    kind: 'refused',
    message: expect.stringMatching(/refs\/heads\/main.*another base/),
  });
  await expect(git.prepare({ ...ws, base: '*:refs/x' })).rejects.toThrow(/not a valid branch name/);
  expect(existsSync(ws.checkout)).toBe(false);
});
