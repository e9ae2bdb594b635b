import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { setUp } from './fixture.ts';

test('one Minion’s stash, config, hooks and refs do not reach another', async () => {
  const { git, ws, workspace, at, env, root } = await setUp();
  const other = workspace('issue-2-M002');
  const shellOf = async (each: typeof ws) => {
    await git.prepare(each);
    const options = { cwd: each.checkout, env: { ...env, ...(await git.access(each)).env }, encoding: 'utf8' } as const;
    return (script: string) => execFileSync('sh', ['-ec', script], options).trim();
  };
  at(root).write({ '.gitconfig': '[alias]\nmine = status\n' });
  const [first, second] = [await shellOf(ws), await shellOf(other)];
  first(`echo x > a.txt; git stash -q; git tag own; git branch side; git config a.local 1; git config --global a.global 1
    touch "$(git rev-parse --git-path hooks)/pre-commit"; git gc -q --prune=now`);
  const look = `git stash list | wc -l; git for-each-ref refs/tags refs/heads/side | wc -l
    git config --get-regexp '^a\\.|^alias' | wc -l; ls "$(git rev-parse --git-path hooks)" | wc -l`;
  expect(first(look).split(/\s+/)).toEqual(['1', '2', '3', '1']);
  expect(second(look).split(/\s+/)).toEqual(['0', '0', '1', '0']);
});

test('a prune of the mirror takes nothing that a Minion has borrowed', async () => {
  const { git, ws, workspace, agent, mirror, personPushes } = await setUp();
  personPushes('trunk', 'Soon gone', { 'c.txt': 'c\n' });
  await git.prepare(ws);
  personPushes('trunk', 'Instead', { 'd.txt': 'd\n' }, 'origin/trunk~');
  await git.prepare(workspace('issue-2-M002'));
  mirror.git('gc', '--prune=now');
  expect(agent.git('show', 'HEAD:c.txt')).toBe('c');
});

test('the mirror is whole without the repository of a Minion whose commits were merged', async () => {
  const { git, ws, workspace, agent, origin, mirror, at } = await setUp();
  await git.prepare(ws);
  const head = agent.commit('Work', { 'c.txt': 'c\n' });
  await git.push(ws);
  origin.git('update-ref', 'refs/heads/trunk', head);
  await git.prepare(ws);
  await git.remove(ws, { mergedHead: head });
  mirror.git('fsck', '--connectivity-only');
  const next = workspace('issue-2-M002');
  await git.prepare(next);
  expect(at(next.checkout).read('c.txt')).toBe('c\n');
});

test('a worktree that 0.2.1 made in the mirror goes on, with the work that an interruption left in it', async () => {
  const { git, ws, at, root, agent, mirror, repo, origin, run } = await setUp();
  mkdirSync(ws.mirror, { recursive: true });
  mirror.git('init', '--bare');
  mirror.git('fetch', join(root, 'shop.git'), 'trunk:refs/remotes/origin/trunk');
  mirror.write({ 'gru-remote': ws.remote.url });
  mirror.git('worktree', 'add', '--no-track', '-b', ws.branch, ws.checkout, 'origin/trunk');
  at(ws.checkout).write({ 'half.txt': 'h\n', '.venv/x': '' });

  await git.prepare(ws);
  const { head } = await run(() => agent.write({ 'rest.txt': 'r\n' }));
  expect(await git.push(ws)).toMatchObject({ kind: 'pushed', head });
  expect(origin.files(ws.branch)).toEqual(['a.txt', 'b.txt', 'half.txt', 'rest.txt']);
  expect(await git.remove(ws, { mergedHead: head })).toBe('removed');
  expect([existsSync(repo.dir), mirror.git('branch', '--list')]).toEqual([false, '']);
});

test('has the remote’s tags, also those that are added or moved later', async () => {
  const { git, ws, agent, person, personPushes } = await setUp();
  person.git('tag', '-a', 'v1', '-m', 'v1');
  person.git('tag', 'latest');
  person.git('push', 'origin', '--tags');
  await git.prepare(ws);
  expect(agent.git('describe')).toBe('v1');
  const next = personPushes('trunk', 'Next', { 'c.txt': 'c\n' });
  person.git('push', '--force', 'origin', 'HEAD:refs/tags/latest', 'HEAD:refs/tags/v2');
  await git.prepare(ws);
  expect(agent.git('rev-parse', 'latest', 'v2')).toBe(`${next}\n${next}`);
});

test('says how a slow fetch is going', async () => {
  const { git, ws, server } = await setUp();
  const said: string[] = [];
  let onProgress = (_: string) => {};
  const reported = new Promise<void>((resolve) => {
    onProgress = (text) => resolve(void said.push(text));
  });
  server.intercept = (request, response) => reported.then(() => server.answer(request, response));
  await git.prepare({ ...ws, onProgress });
  expect(said[0]).toMatch(/^Fetching shop: \d+ MB/);
});
