import { truncateSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { LEAK, setUp } from './fixture.ts';

async function setUpHooks(hooks: Record<string, string>, options = {}) {
  const world = await setUp(options);
  const files = Object.entries(hooks).map(([name, body]) => [`.githooks/${name}`, `#!/bin/sh\n${body}\n`]);
  world.personPushes('trunk', 'Hooks', { 'README.md': 'Shop\n', ...Object.fromEntries(files) });
  await world.git.prepare(world.ws);
  return world;
}

test.each([
  ['and refuses', 1],
  ['and agrees', 0],
])('stages what a hook has changed %s, and makes one commit, with hooks', async (_, code) => {
  const { agent, run } = await setUpHooks({
    'pre-commit': `grep -q tidy a.txt && exit 0\necho tidy > a.txt\nexit ${code}`,
    'commit-msg': 'printf "\\nHooked: yes\\n" >> "$1"',
  });
  expect(await run(() => agent.write({ 'a.txt': 'messy\n' }))).toMatchObject({ commits: [{ subject: 'Rest' }] });
  expect([agent.git('show', 'HEAD:a.txt'), agent.git('log', '-1', '--format=%an %b')]).toEqual([
    'tidy',
    'Gru Hooked: yes',
  ]);
});

test.each([
  ['refuses', 'echo no dumps; exit 1', 'no dumps'],
  ['keeps changing files', 'echo more >> a.txt; echo changed; exit 1', 'changed'],
  ['never ends', 'sleep 600', 'out of time'],
])('commits nothing when a hook %s, and hands its output back until the work passes', async (_, body, output) => {
  const { git, ws, agent, run } = await setUpHooks(
    { 'pre-commit': `test -e x.dump || exit 0\n${body}` },
    { timeoutMs: 6000 },
  );
  const refusal = { kind: 'hook', step: 'commit', output: expect.stringContaining(output) };
  expect(await run(() => agent.write({ 'a.txt': 'work\n', 'x.dump': 'rows' }))).toMatchObject({
    commits: [],
    obstacle: refusal,
  });
  expect(await git.push(ws)).toEqual(refusal);
  await run(() => agent.git('rm', '-f', 'x.dump'));
  expect([(await git.push(ws)).kind, await git.changedPaths(ws)]).toEqual(['pushed', ['a.txt']]);
});

test.each([
  ['stages everything', 'git add --all'],
  ['writes a report', 'grep -q tidy a.txt && exit 0\necho tidy > a.txt; echo bad > report.txt; exit 1'],
])('a hook that %s adds nothing to the commit', async (_, body) => {
  const { git, ws, agent, run } = await setUpHooks({ 'pre-commit': body });
  agent.write({ 'notes.txt': 'a person’s\n' });
  await run(() => agent.write({ 'a.txt': 'work\n' }));
  expect([await git.changedPaths(ws), agent.read('notes.txt')]).toEqual([['a.txt'], 'a person’s\n']);
});

test('a merge of the base runs the hooks: with another message if one is refused, and else it goes to an agent', async () => {
  const { git, ws, agent, personPushes } = await setUpHooks({
    'commit-msg': 'grep -Eq "^(Merge branch|(feat|fix): )" "$1"',
    'pre-merge-commit': 'test ! -e bad.txt || { echo bad file; exit 1; }',
  });
  agent.commit('fix: work', { 'c.txt': 'c\n' });
  personPushes('trunk', 'Base moves', { 'd.txt': 'd\n' });
  expect(await git.update({ ...ws, commits: { minionId: 'M001', prefix: 'WIP ' } }, 'merge')).toEqual({
    kind: 'updated',
  });
  const head = agent.git('rev-parse', 'HEAD');
  expect(agent.subjects('-1')).toEqual([`Merge branch 'trunk' into ${ws.branch}`]);

  const theirs = personPushes('trunk', 'Bad', { 'bad.txt': 'b\n' });
  expect(await git.update(ws, 'merge')).toEqual({
    kind: 'conflict',
    theirs,
    paths: [],
    refusal: expect.stringContaining('bad file'),
  });
  expect([agent.git('rev-parse', 'HEAD'), agent.git('status', '--short')]).toEqual([head, '']);
});

test('runs pre-push as git would, and pushes nothing that it refuses', async () => {
  const { git, ws, agent, origin, at, root } = await setUpHooks({
    'pre-push': '{ echo "$1 $2"; cat; } > "$HOME/pushed"\ntest ! -e bad.txt || { echo tests fail; exit 1; }',
  });
  const head = agent.commit('Bad', { 'bad.txt': 'b\n' });
  expect(await git.push(ws)).toEqual({ kind: 'hook', step: 'push', output: 'tests fail' });
  const ref = `refs/heads/${ws.branch}`;
  expect(at(root).read('pushed')).toBe(`origin ${ws.remote.url}\n${ref} ${head} ${ref} ${'0'.repeat(40)}\n`);
  expect(origin.git('branch', '--list', ws.branch)).toBe('');
  agent.git('mv', 'bad.txt', 'good.txt');
  agent.commit('Good', {});
  expect((await git.push(ws)).kind).toBe('pushed');
});

test('a hook that refuses the first commit of an early draft names the setting that mends it', async () => {
  const { git, ws } = await setUpHooks({ 'commit-msg': 'grep -q ^SHOP- "$1" || { echo no ticket; exit 1; }' });
  await expect(git.emptyCommit(ws, 'Begin')).rejects.toThrow(/no ticket.*git\.commit_prefix/);
  const { commits } = await git.emptyCommit({ ...ws, commits: { minionId: 'M001', prefix: 'SHOP-1 ' } }, 'Begin');
  expect(commits).toMatchObject([{ subject: 'SHOP-1 Begin' }]);
});

test('holds back a file that the forge would refuse, even one that a later commit removes', async () => {
  const { git, ws, agent } = await setUpHooks({});
  agent.write({ 'big.bin': '' });
  truncateSync(join(ws.checkout, 'big.bin'), 100 * 2 ** 20 + 1);
  agent.commit('Big', {});
  agent.commit('Small', { 'big.bin': 'small' });
  expect(await git.push(ws)).toEqual({ kind: 'files', problems: [expect.stringMatching(/^big\.bin has 101 MB/)] });
});

test('pushes a secret that is allowed by name, and no other', async () => {
  const { git, ws, agent } = await setUpHooks({});
  agent.commit('Fixture', { 'one.txt': LEAK });
  const { names } = (await git.push(ws)) as { names: string[] };
  const allowedSecrets = async () => names;
  agent.git('commit', '--amend', '-m', 'A fixture');
  expect((await git.push(ws, { allowedSecrets })).kind).toBe('pushed');
  agent.commit('Another', { 'one.txt': LEAK.replace('wW', 'Ww') });
  expect((await git.push(ws, { allowedSecrets })).kind).toBe('secrets');
});

test('keeps a trailer that a hook appends out of the subject of a merge', async () => {
  const { git, ws, agent, personPushes } = await setUpHooks({ 'commit-msg': 'printf "\\nHooked: yes\\n" >> "$1"' });
  agent.commit('Ours', { 'ours.txt': 'o\n' });
  personPushes('trunk', 'Base moves', { 'd.txt': 'd\n' });
  await git.update(ws, 'merge');
  expect(agent.git('log', '-1', '--format=%b')).toBe('Hooked: yes');
});
