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

test('aborts whatever was left half done, and never commits conflict markers', async () => {
  const { ws, agent, ours, theirs, rescued, run, leftOut } = await setUpClash();
  for (const operation of ['rebase', 'merge', 'cherry-pick']) {
    for (const staged of [false, true]) {
      const { head } = await run(() => {
        agent.clash(operation, theirs);
        if (staged) agent.git('add', '--all');
      });
      expect(head).toBe(ours);
      expect(agent.git('status')).toBe(`On branch ${ws.branch}\nnothing to commit, working tree clean`);
    }
  }
  expect(agent.git('show', `${rescued()[0]}:a.txt`)).toContain('<<<<<<<');

  await run(() => {
    agent.clash('merge', theirs);
    agent.git('reset');
    agent.write({ 'b.txt': 'good\n' });
  });
  expect(leftOut.read('a.txt')).toContain('<<<<<<<');
  expect(agent.git('show', 'HEAD:a.txt', 'HEAD:b.txt')).toBe('ours\ngood');
});

test('judges a resolution by git, and concludes a merge that lacks only its commit', async () => {
  const { git, ws, agent, theirs, run } = await setUpClash();
  expect(await git.update(ws, 'rebase')).toEqual({ kind: 'conflict', theirs, paths: ['a.txt'] });
  expect(await git.contains(ws, theirs)).toBe(false);
  expect(await git.contains(ws, 'f'.repeat(40))).toBe(false);
  const { commits } = await run(async () => {
    agent.clash('merge', theirs);
    agent.write({ 'a.txt': 'ours\n' });
    expect(await git.contains(ws, theirs)).toBe(false);
  });
  expect(commits.map(({ subject }) => subject)).toEqual(['Ours', 'Merge trunk']);
  expect(await git.contains(ws, theirs)).toBe(true);
});

test('brings the assigned branch back with the commits that were made off it', async () => {
  const { git, ws, agent, ours } = await setUpClash();
  agent.git('checkout', '--detach', 'origin/trunk');
  expect((await git.recover(ws)).head).toBe(ours);

  agent.git('checkout', '-b', 'invented');
  agent.commit('Invented', { 'c.txt': 'c\n' });
  await git.recover(ws);
  expect(agent.subjects(ws.branch)).toEqual(['Invented', 'Ours', 'Start']);

  agent.git('checkout', '--detach', ours);
  agent.commit('Detached', { 'c.txt': 'later\n' });
  agent.write({ 'd.txt': 'd\n' });
  await git.recover(ws);
  expect(agent.git('branch', '--show-current')).toBe(ws.branch);
  expect([agent.git('show', 'HEAD:c.txt'), agent.git('status', '--short')]).toEqual(['later', '?? d.txt']);
});

test('a read-only run is undone without touching what was uncommitted before it', async () => {
  const { git, ws, agent, ours } = await setUpClash();
  agent.write({ 'b.txt': 'set up\n', 'notes.txt': 'mine\n' });
  await git.beginRun(ws, '2-review');
  agent.write({ 'a.txt': 'sneaked\n', 'new.txt': 'x\n' });
  // The attempt that goes on after a kill.
  await git.beginRun(ws, '2-review');
  await git.discardChanges(ws, ours);
  expect(agent.git('status', '--short')).toBe('M b.txt\n?? notes.txt');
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
