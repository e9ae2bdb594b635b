import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { setUpPushed } from './fixture.ts';

test('deletes the remote branch only where it was expected', async () => {
  const { git, ws, first, origin, personPushes } = await setUpPushed();
  const theirs = personPushes(ws.branch, 'After the merge', { 'c.txt': 'c\n' });
  expect(await git.deleteRemoteBranch(ws, first)).toBe('kept');
  expect(origin.git('rev-parse', ws.branch)).toBe(theirs);
  expect(await git.deleteRemoteBranch(ws, theirs)).toBe('deleted');
  expect(await git.deleteRemoteBranch(ws, theirs)).toBe('deleted');
  expect(origin.git('branch', '--list', ws.branch)).toBe('');
});

test('removes a worktree only when nothing in it would be lost', async () => {
  const { git, ws, first, agent, mirror, repo } = await setUpPushed();
  agent.write({ 'notes.txt': 'mine\n' });
  expect(await git.remove(ws, { mergedHead: first })).toBe('kept');
  agent.git('checkout', '--detach');
  const head = agent.commit('Unpushed', {});
  expect(await git.remove(ws, { mergedHead: first })).toBe('kept');
  await git.recover(ws);
  expect(await git.remove(ws, { mergedHead: first })).toBe('kept');

  await git.push(ws);
  await git.deleteRemoteBranch(ws, head);
  expect(await git.remove(ws)).toBe('kept');
  expect(await git.remove(ws, { mergedHead: head })).toBe('removed');
  expect(await git.remove(ws, { mergedHead: head })).toBe('removed');
  expect(existsSync(ws.checkout)).toBe(false);
  expect(mirror.git('for-each-ref', '--format=%(refname)')).toBe('refs/remotes/origin/trunk');
  expect(existsSync(repo.dir)).toBe(false);
});

test('keeps what was left out, the stash and rescued commits when the worktree goes, but no dependencies', async () => {
  const { git, ws, first, agent, run, leftOut, person } = await setUpPushed();
  await run(() => {
    agent.write({ 'a.txt': 'stashed\n' });
    agent.git('stash');
    agent.write({ 'a.txt': 'later\n' });
    agent.git('stash');
    agent.write({ '.env': 'A=1\n', 'build/out.js': 'x', 'node_modules/x/index.js': 'x' });
  });
  expect(await git.remove(ws, { mergedHead: first })).toBe('removed');
  expect(readdirSync(leftOut.dir).sort()).toEqual(['.env', 'build', 'rescued.bundle']);
  person.git('fetch', join(leftOut.dir, 'rescued.bundle'), 'refs/gru/stash/1');
  expect(person.git('show', 'FETCH_HEAD:a.txt')).toBe('stashed');
});
