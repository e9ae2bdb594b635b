import { expect, test } from 'vitest';
import { setUp } from './fixture.ts';

/** The branch and the fetched base have both changed a.txt. */
async function setUpClash() {
  const world = await setUp();
  await world.git.prepare(world.ws);
  const ours = world.agent.commit('Ours', { 'a.txt': 'ours\n' });
  const theirs = world.personPushes('trunk', 'Theirs', { 'a.txt': 'theirs\n' });
  await world.git.prepare(world.ws);
  return { ...world, ours, theirs };
}

test("commits what was left, with the message as given and the repository's hooks active", async () => {
  const { git, ws, agent, personPushes } = await setUp();
  personPushes('trunk', 'Hooks', { '.githooks/commit-msg': '#!/bin/sh\nprintf "\\nHooked: yes\\n" >> "$1"\n' });
  await git.prepare(ws);
  agent.write({ 'new é.txt': 'new\n' });
  const subject = '#1 "quoted" `x` $(false) 日本語';
  const progress = await git.settle(ws, subject);
  expect(progress).toMatchObject({ commits: [{ subject }], changesSomething: true });
  expect(agent.git('log', '-1', '--format=%an %b')).toBe('Gru Hooked: yes');
  expect(await git.settle(ws, 'Again')).toEqual(progress);
});

test.each([
  ['refuses', 'exit 1'],
  ['never ends', 'sleep 600'],
])('keeps the work when a hook %s', async (_, body) => {
  const { git, ws, agent, personPushes } = await setUp({ timeoutMs: 4000 });
  personPushes('trunk', 'Hooks', { '.githooks/pre-commit': `#!/bin/sh\necho formatted > b.txt\n${body}\n` });
  await git.prepare(ws);
  agent.write({ 'a.txt': 'work\n' });
  expect((await git.settle(ws, 'Rest')).commits).toHaveLength(1);
  expect(agent.git('show', 'HEAD:a.txt', 'HEAD:b.txt')).toBe('work\nformatted');
});

test('aborts whatever was left half done, and never commits conflict markers', async () => {
  const { git, ws, agent, ours, theirs, rescued } = await setUpClash();
  for (const operation of ['rebase', 'merge', 'cherry-pick']) {
    for (const staged of [false, true]) {
      agent.clash(operation, theirs);
      if (staged) agent.git('add', '--all');
      expect((await git.settle(ws, 'Rest')).head).toBe(ours);
      expect(agent.git('status')).toBe(`On branch ${ws.branch}\nnothing to commit, working tree clean`);
    }
  }
  expect(agent.git('show', `${rescued()[0]}:a.txt`)).toContain('<<<<<<<');

  agent.clash('merge', theirs);
  agent.git('reset');
  agent.write({ 'b.txt': 'good\n' });
  await git.settle(ws, 'Rest');
  expect(agent.git('show', 'HEAD:a.txt', 'HEAD:b.txt')).toBe('ours\ngood');
});

test('judges a resolution by git, and concludes a merge that lacks only its commit', async () => {
  const { git, ws, agent, theirs } = await setUpClash();
  expect(await git.update(ws, 'rebase', 'Update')).toEqual({ kind: 'conflict', theirs, paths: ['a.txt'] });
  expect(await git.contains(ws, theirs)).toBe(false);
  expect(await git.contains(ws, 'f'.repeat(40))).toBe(false);
  agent.clash('merge', theirs);
  agent.write({ 'a.txt': 'ours\n' });
  expect((await git.settle(ws, 'Resolve')).commits.map(({ subject }) => subject)).toEqual(['Ours', 'Resolve']);
  agent.write({ 'untracked.txt': 'x' });
  expect(await git.contains(ws, theirs)).toBe(true);
  agent.write({ 'a.txt': 'edited\n' });
  expect(await git.contains(ws, theirs)).toBe(false);
});

test('brings the assigned branch back with the commits that were made off it', async () => {
  const { git, ws, agent, ours } = await setUpClash();
  agent.git('checkout', '--detach', 'origin/trunk');
  expect((await git.settle(ws, 'Rest')).head).toBe(ours);

  agent.git('checkout', '-b', 'invented');
  agent.commit('Invented', { 'c.txt': 'c\n' });
  agent.write({ 'd.txt': 'd\n' });
  await git.settle(ws, 'Rest');
  expect(agent.subjects(ws.branch)).toEqual(['Rest', 'Invented', 'Ours', 'Start']);

  agent.git('checkout', '--detach', ours);
  agent.commit('Detached', { 'c.txt': 'later\n' });
  await git.settle(ws, 'Rest');
  expect(agent.git('branch', '--show-current')).toBe(ws.branch);
  expect(agent.git('show', 'HEAD:c.txt', 'HEAD:d.txt')).toBe('later\nd');
});

test('undoes a read-only run that wrote, and keeps what it wrote', async () => {
  const { git, ws, agent, ours, rescued } = await setUpClash();
  await git.discardChanges(ws, ours);
  expect(rescued()).toEqual(['']);
  agent.commit('Sneaked', { 'c.txt': 'c\n' });
  agent.write({ 'd.txt': 'd\n' });
  await git.discardChanges(ws, ours);
  expect([agent.git('rev-parse', 'HEAD'), agent.git('status', '--short')]).toEqual([ours, '']);
  expect(agent.files(String(rescued()[0]))).toEqual(['a.txt', 'b.txt', 'c.txt', 'd.txt']);
});

test('makes one empty commit for an early draft, which is not a change', async () => {
  const { git, ws, agent } = await setUp();
  await git.prepare(ws);
  agent.write({ 'c.txt': 'c\n' });
  agent.git('add', 'c.txt');
  await git.emptyCommit(ws, 'Begin');
  expect(await git.emptyCommit(ws, 'Again')).toMatchObject({
    commits: [{ subject: 'Begin' }],
    changesSomething: false,
  });
  expect(agent.git('status', '--short')).toBe('A  c.txt');
});
