import { copyFileSync, rmSync, symlinkSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { setUp } from './fixture.ts';

const BY_PRODUCTS = { 'env/pyvenv.cfg': '', 'env/lib/x.py': '', 'build/out.js': '', '.env': 'A=1\n' };

async function setUpPrepared(files?: Record<string, string>) {
  const world = await setUp();
  if (files) world.personPushes('trunk', 'Set up', files);
  await world.git.prepare(world.ws);
  /** Commits only these files, as a careful agent does. */
  const commit = (own: Record<string, string>) => {
    world.agent.write(own);
    world.agent.git('add', ...Object.keys(own));
    world.agent.git('commit', '-m', 'Work');
  };
  return { ...world, commit, changed: () => world.git.changedPaths(world.ws) };
}

test('what the agent committed is the change, and a later `git add -A` does not take its by-products', async () => {
  const { git, ws, agent, run, commit, changed } = await setUpPrepared();
  const ended = await run(() => {
    commit({ 'c.txt': 'c\n' });
    agent.write(BY_PRODUCTS);
  });
  expect(ended).toMatchObject({ obstacle: undefined, leftOut: ['.env', 'build/', 'env/'] });
  await run(() => agent.commit('More', { 'd.txt': 'd\n' }));
  expect(await git.push(ws)).toMatchObject({ kind: 'pushed', leftOut: ['.env', 'build/'] });
  expect([await changed(), agent.read('.env')]).toEqual([['c.txt', 'd.txt'], 'A=1\n']);
});

test('what looks like work holds the push until the agent is asked, and is then moved out of the worktree', async () => {
  const { git, ws, agent, run, commit, changed, leftOut } = await setUpPrepared();
  await run(() => {
    commit({ 'c.txt': 'c\n' });
    agent.write({ 'a.txt': 'tried\n', 'forgot.txt': 'f\n', 'scratch/try it.py': 's\n' });
    rmSync(join(ws.checkout, 'b.txt'));
  });
  expect(await git.push(ws)).toEqual({
    kind: 'uncommitted',
    paths: ['a.txt', 'b.txt', 'forgot.txt', 'scratch/try it.py'],
  });

  await run(() => commit({ 'forgot.txt': 'f\n' }), { leftovers: 'set-aside' });
  expect(await git.push(ws)).toMatchObject({ kind: 'pushed', leftOut: ['a.txt', 'b.txt', 'scratch/try it.py'] });
  expect([await changed(), agent.git('status', '--short')]).toEqual([['c.txt', 'forgot.txt'], '']);
  expect([leftOut.read('a.txt'), leftOut.read('scratch/try it.py')]).toEqual(['tried\n', 's\n']);

  // It has committed before, so a run without a commit is not an editing-only agent's. It has been asked about this file.
  const again = await run(() => agent.write({ 'scratch/try it.py': 's\n' }));
  expect([again.obstacle, await changed()]).toEqual([undefined, ['c.txt', 'forgot.txt']]);
  expect(leftOut.read('version-2/scratch/try it.py')).toBe('s\n');

  await run(() => commit({ 'a.txt': 'meant\n' }));
  expect(await git.push(ws)).toMatchObject({ leftOut: ['b.txt', 'scratch/try it.py'] });
});

test('an agent that only edits gets its work committed in every run, less by-products, even staged ones', async () => {
  const { ws, agent, run, changed } = await setUpPrepared({ 'dist/app.js': 'old\n' });
  const subject = '#1 "quoted" `x` $(false) 日本語';
  const first = await run(
    () => {
      agent.write({ ...BY_PRODUCTS, 'new é.txt': 'n\n', '.env.example': 'A=\n', 'dist/more.js': 'm\n' });
      agent.git('add', '--all');
      agent.write({ 'core.dump': '' });
      copyFileSync('/bin/sh', join(ws.checkout, 'shop'));
      truncateSync(join(ws.checkout, 'core.dump'), 60 * 2 ** 20);
      rmSync(join(ws.checkout, 'b.txt'));
    },
    { subject },
  );
  expect(first).toMatchObject({ commits: [{ subject }], leftOut: ['.env', 'build/', 'env/', 'core.dump', 'shop'] });
  expect((await run(() => agent.write({ 'a.txt': 'second\n' }))).commits).toHaveLength(2);
  expect(await changed()).toEqual(['.env.example', 'a.txt', 'b.txt', 'dist/more.js', 'new é.txt']);
});

test('a built-in agent that commits nothing is warned first, and from then on has its work committed', async () => {
  const { agent, run, changed } = await setUpPrepared();
  const first = await run(() => agent.write({ 'c.txt': 'c\n' }), { mayOnlyEdit: false });
  expect(first).toMatchObject({ commits: [], obstacle: { kind: 'uncommitted', willCommit: true } });
  await run(() => {}, { mayOnlyEdit: false, leftovers: 'set-aside' });
  await run(() => agent.write({ 'd.txt': 'd\n' }), { mayOnlyEdit: false });
  expect(await changed()).toEqual(['c.txt', 'd.txt']);
});

test('a tracked file that is moved into a build folder is moved, and not deleted', async () => {
  const { agent, run, changed } = await setUpPrepared();
  await run(() => {
    rmSync(join(agent.dir, 'b.txt'));
    agent.write({ 'build/b.txt': 'one\n', 'build/out.js': '' });
  });
  expect(await changed()).toEqual(['b.txt', 'build/b.txt']);
});

test('a merge that Gru finishes takes the other side’s files, and none of the by-products that were staged with them', async () => {
  const { git, ws, agent, run, changed, commit, personPushes } = await setUpPrepared();
  await run(() => commit({ 'a.txt': 'ours\n' }));
  const theirs = personPushes('trunk', 'Theirs', { 'a.txt': 'theirs\n', 'dist/app.js': '' });
  await git.prepare(ws);
  await run(() => {
    agent.clash('merge', theirs);
    agent.write({ ...BY_PRODUCTS, 'a.txt': 'both\n' });
    agent.git('add', '--all');
  });
  expect([await git.contains(ws, theirs), await changed()]).toEqual([true, ['a.txt']]);
});

test('what a person commits or adds between two runs is not taken for the agent’s', async () => {
  const { agent, git, ws, run, changed, commit } = await setUpPrepared();
  await git.beginRun(ws);
  agent.write({ 'half.txt': 'h\n' });
  await git.endRun(ws, 'script');
  commit({ 'fix.txt': 'f\n' });
  agent.write({ 'my-notes.txt': 'n\n' });
  await run(() => agent.write({ 'rest.txt': 'r\n' }));
  expect(await changed()).toEqual(['fix.txt', 'half.txt', 'rest.txt']);
});

test('an update keeps uncommitted work that only an uncommitted .gitignore hides', async () => {
  const { agent, git, ws, run, personPushes } = await setUpPrepared();
  await run(() => agent.write({ 'c.txt': 'c\n' }));
  await git.push(ws);
  await git.beginRun(ws);
  agent.write({ '.gitignore': 'cache/\n', 'cache/x': 'x', 'work.txt': 'w' });
  personPushes(ws.branch, 'Theirs', { 'd.txt': 'd\n' });
  personPushes('trunk', 'Base moves', { 'e.txt': 'e\n' });
  await git.update(ws, 'rebase');
  expect([agent.git('status', '--short'), agent.read('cache/x')]).toEqual(['?? .gitignore\n?? work.txt', 'x']);
});

test('pushes after the agent has fetched a newer base itself', async () => {
  const { agent, git, ws, run, origin, personPushes } = await setUpPrepared();
  personPushes('trunk', 'Base moves', { 'e.txt': 'e\n' });
  await run(() => {
    agent.git('fetch', origin.dir, 'trunk:refs/remotes/origin/trunk');
    agent.write({ 'c.txt': 'c\n' });
  });
  expect((await git.push(ws)).kind).toBe('pushed');
});

test('commits what the after_run hook changed, and nothing of an earlier hook’s or a person’s', async () => {
  const { git, ws, agent, run, changed } = await setUpPrepared();
  agent.write({ 'person.txt': 'p\n' });
  await git.trackHook(ws, 'before', async () => agent.write({ 'a.txt': 'port=1\n', 'local.conf': 'x\n' }));
  await run(() => agent.write({ 'c.txt': 'c\n' }));
  expect(await changed()).toEqual(['c.txt']);

  const { obstacle } = await run(async () => {
    agent.write({ 'd.txt': 'd\n' });
    agent.git('add', 'd.txt');
    agent.git('commit', '-m', 'Own');
    await git.trackHook(ws, 'after', async () => agent.write({ 'd.txt': 'formatted\n', 'a.txt': 'port = 1\n' }));
  });
  expect([obstacle, await changed(), agent.git('show', 'HEAD:d.txt')]).toEqual([
    undefined,
    ['c.txt', 'd.txt'],
    'formatted',
  ]);
  expect(agent.git('status', '--short')).toBe('M a.txt\n?? person.txt');
});

test('work that an interruption left stays the agent’s, and survives an update of the branch unpublished', async () => {
  const { git, ws, agent, run, changed, personPushes, leftOut } = await setUpPrepared();
  await run(() => agent.write({ 'first.txt': '1\n' }));
  await git.beginRun(ws);
  agent.write({ 'a.txt': 'half\n', 'b.txt': 'ours\n', 'new.txt': 'n\n' });
  await git.endRun(ws, 'script');
  expect(await git.recover(ws)).toMatchObject({ hasUncommittedWork: true });
  personPushes('trunk', 'Base moves', { 'b.txt': 'theirs\n' });
  expect(await git.update(ws, 'rebase')).toEqual({ kind: 'updated' });
  expect([await changed(), agent.read('b.txt'), leftOut.read('b.txt')]).toEqual([['first.txt'], 'theirs\n', 'ours\n']);

  await git.trackHook(ws, 'before', async () => agent.write({ 'generated.txt': 'g\n' }));
  await run(() => {});
  expect(await changed()).toEqual(['a.txt', 'first.txt', 'new.txt']);
});

test('a file that was committed against its attributes is no change of anyone’s', async () => {
  const { git, ws, agent, run, person, personPushes } = await setUp();
  personPushes('trunk', 'CRLF', { 'win.txt': 'a\r\nb\r\n' });
  person.write({ '.gitattributes': '*.txt text eol=lf\n' });
  person.git('add', '.gitattributes');
  person.git('commit', '-m', 'Attributes');
  person.git('push', 'origin', 'HEAD:trunk');
  await git.prepare(ws);
  await run(() => agent.commit('Work', { 'c.txt': 'c\n' }));
  expect(await git.changedPaths(ws)).toEqual(['c.txt']);
});

test('follows no link that an agent has left in its repository', async () => {
  const { agent, run, repo, root, at } = await setUpPrepared();
  at(root).write({ 'private/exclude': 'secret\n' });
  const ending = run(() => {
    agent.write({ '.env': 'A=1\n' });
    rmSync(join(repo.dir, 'info'), { recursive: true });
    symlinkSync(join(root, 'private'), join(repo.dir, 'info'));
  });
  await expect(ending).rejects.toMatchObject({ kind: 'refused' });
  expect(at(root).read('private/exclude')).toBe('secret\n');
});
