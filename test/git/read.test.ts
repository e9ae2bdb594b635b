import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { remoteUrls } from '../../src/git/user/clone.ts';
import { setUp, setUpPushed } from './fixture.ts';

test('shows what the branch changes since the merge base, cut to size', async () => {
  const { git, ws, agent, first, personPushes } = await setUpPushed();
  agent.git('mv', 'b.txt', 'é b.txt');
  agent.commit('Large', { 'large.txt': '日本語\n'.repeat(100_000) });
  personPushes('trunk', 'Base moves', { 'base.txt': 'b\n' });
  await git.prepare(ws);
  expect(await git.changedPaths(ws)).toEqual(['b.txt', 'first.txt', 'large.txt', 'é b.txt']);
  expect(await git.diff(ws, { maxBytes: 1000, head: first })).toMatch(/1 file changed[\s\S]*\+first\n$/);
  const cut = await git.diff(ws, { maxBytes: 2000 });
  expect(cut).toMatch(/3 files changed[\s\S]*\+日本語\n\n\[The diff is cut/);
  expect(Buffer.byteLength(cut)).toBeLessThanOrEqual(2000);

  const theirs = personPushes(ws.branch, 'Not fetched yet', { 'c.txt': 'c\n' });
  expect(await git.changedPaths(ws, theirs)).toEqual(['c.txt', 'first.txt']);
  personPushes('release/1', 'Retargeted', { 'd.txt': 'd\n' }, first);
  expect((await git.progress({ ...ws, base: 'release/1' })).commits).toMatchObject([{ subject: 'Large' }]);
});

test('reads files from the base, whatever the agent did to them', async () => {
  const { git, ws, agent, person } = await setUp();
  const bytes = Buffer.from([0xff, 0xfe, 0, 10]);
  const links = { link: '.gru/config.toml', dangling: 'none', outside: '../x', loop: 'loop' };
  for (const [name, target] of Object.entries(links)) symlinkSync(target, join(person.dir, name));
  person.commit('Config', { '.gru/config.toml': bytes, '.gru/prompts/x.md': '', '.gruff': '' });
  person.git('push', 'origin', 'HEAD:trunk');
  expect(await git.readBaseFiles(ws, ['link'])).toEqual([bytes]);
  await git.prepare(ws);
  agent.commit('Tamper', { '.gru/config.toml': 'changed', '.gru/new.md': '' });
  const absent = ['.gru/new.md', '.gru', '../x', '', 'dangling', 'outside', 'loop', 'a.txt/below', 'blob 3'];
  expect(await git.readBaseFiles(ws, [...absent, '.gru/prompts/x.md', './.gru/config.toml'])).toEqual([
    ...absent.map(() => undefined),
    Buffer.alloc(0),
    bytes,
  ]);
  expect(await git.listBaseFiles(ws, '.gru/')).toEqual(['.gru/config.toml', '.gru/prompts/x.md']);
  expect(await git.listBaseFiles(ws, '.')).toContain('a.txt');
  expect(await git.listBaseFiles(ws, 'none')).toEqual([]);
});

test("lists a clone's remotes, origin first, as configured and as rewritten", async () => {
  const { root, env, person } = await setUp();
  person.git('remote', 'rename', 'origin', 'fork');
  person.git('remote', 'set-url', 'fork', 'git@github.test:me/shop.git');
  person.git('remote', 'add', 'origin', 'gh:acme/shop');
  person.git('config', '--global', 'url.https://github.test/.insteadOf', 'gh:');
  expect(await remoteUrls(person.dir, env)).toEqual([
    { name: 'origin', url: 'gh:acme/shop' },
    { name: 'origin', url: 'https://github.test/acme/shop' },
    { name: 'fork', url: 'git@github.test:me/shop.git' },
  ]);
  expect(await remoteUrls(root, env)).toEqual([]);
});

test('reads the files of the base as last fetched, also when its ref is packed', async () => {
  const { git, ws, mirror, personPushes } = await setUp();
  const read = async () => String(await git.readBaseFiles(ws, ['a.txt']));
  expect(await read()).toBe('one\n');
  personPushes('trunk', 'Change', { 'a.txt': 'two\n' });
  await git.fetch(ws);
  mirror.git('pack-refs', '--all');
  expect(await read()).toBe('two\n');
});

test('the head is settled only on the branch, with no operation under way and no uncommitted work', async () => {
  const { git, ws, agent } = await setUp();
  const { head: base } = await git.prepare(ws);
  const head = agent.commit('Ours', { 'a.txt': 'ours\n' });
  expect(await git.settledHead(ws)).toBe(head);

  agent.git('checkout', '--detach', base);
  const theirs = agent.commit('Theirs', { 'a.txt': 'theirs\n' });
  expect(await git.settledHead(ws)).toBeUndefined();
  agent.git('checkout', ws.branch);
  agent.clash('merge', theirs);
  expect(await git.settledHead(ws)).toBeUndefined();
  agent.git('merge', '--abort');

  agent.write({ 'notes.txt': 'by a person\n' });
  await git.beginRun(ws);
  expect(await git.settledHead(ws)).toBe(head);
  agent.write({ 'b.txt': 'by the agent\n' });
  expect(await git.settledHead(ws)).toBeUndefined();
});
