import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { createGit } from '../../src/git/index.ts';
import { remoteAt } from '../../src/git/remote/addresses.ts';
import { findProgram } from '../../src/sandbox/files.ts';
import { toolsPath } from '../tools/path.ts';
import { quickTmpdir } from '../tools/scratch.ts';
import type { Files } from '../world/github/core/git.ts';
import { startGitHub } from '../world/github/index.ts';

const PATH = await toolsPath();
const root = realpathSync(mkdtempSync(join(quickTmpdir(), 'gru-whole-')));
const github = await startGitHub({ dir: join(root, 'github') });
afterAll(async () => {
  await github.stop();
  rmSync(root, { recursive: true, force: true });
  expect(github.violations).toEqual([]);
});

const LFS = { '.gitattributes': '*.png filter=lfs diff=lfs merge=lfs -text\n' };
const modules = (urls: Record<string, string>) =>
  Object.entries(urls)
    .map(([path, url]) => `[submodule "${path}"]\npath = ${path}\nurl = ${url}\n`)
    .join('');
const addRepo = async (name: string, files: Files) =>
  (await github.createRepo(`acme/${name}`, { files, private: true })).sha as string;

/** A Minion of that repository, in a home of its own. Its agent has no credential. */
function minionOf(name: string, path = PATH) {
  const home = mkdtempSync(join(root, 'home-'));
  const env = { PATH: path, HOME: home, GIT_CONFIG_NOSYSTEM: '1', GIT_TERMINAL_PROMPT: '0' };
  const git = createGit({ env });
  const host = { name: github.host, gitUrl: github.gitUrl };
  const remote = { url: `${github.gitUrl}/acme/${name}.git`, host, token: async () => github.tokens.gru };
  const checkout = join(home, 'work/checkout');
  const ws = { mirror: join(home, 'repos/shop.git'), checkout, branch: 'work', base: 'main', remote };
  async function sh(script: string) {
    const options = { cwd: checkout, env: { ...env, ...(await git.access(ws)).env } };
    return (await promisify(execFile)('/bin/sh', ['-ec', script], options)).stdout.trim();
  }
  async function run(script: string) {
    await git.beginRun(ws);
    await sh(script);
    await git.endRun(ws, 'script');
    return git.concludeRun(ws, { agent: 'script', subject: 'Work', mayOnlyEdit: true, leftovers: 'ask' });
  }
  return { git, ws, sh, run, read: (file: string) => readFileSync(join(checkout, file), 'utf8') };
}

/** Another host, which refuses everything and notes who came with a login. */
async function otherHost() {
  const logins: (string | undefined)[] = [];
  const server = createServer((request, response) => {
    logins.push(request.headers.authorization);
    response.writeHead(401, { 'www-authenticate': 'Basic', 'lfs-authenticate': 'Basic' }).end();
  });
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => void server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, logins };
}

async function addLfsRepo(name: string, more: Files = {}) {
  await addRepo(name, { ...LFS, ...more });
  await github.commit(`acme/${name}`, 'main', { 'logo.png': github.addLfsObject(`acme/${name}`, 'the logo') });
}

test('fetches and pushes the LFS objects of a private repository, whatever the branch says of the address', async () => {
  await addLfsRepo('art');
  const other = await otherHost();
  const { git, ws, run, read } = minionOf('art');
  expect([(await git.prepare(ws)).warnings, read('logo.png')]).toEqual([[], 'the logo']);
  await run(
    `printf 'an icon' > icon.png; git config -f .lfsconfig lfs.url ${other.url}; git config lfs.url ${other.url}`,
  );
  expect((await git.push(ws)).kind).toBe('pushed');
  expect([...github.lfsObjects('acme/art').values()].map(String)).toEqual(['the logo', 'an icon']);

  await github.commit('acme/art', 'main', { 'later.png': github.addLfsObject('acme/art', 'later') });
  await git.update(ws, 'merge');
  expect([read('later.png'), other.logins]).toEqual(['later', []]);
});

test('pushes no pointer without its object', async () => {
  await addLfsRepo('pointers');
  const { git, ws, run } = minionOf('pointers');
  await git.prepare(ws);
  await run(
    `printf 'version https://git-lfs.github.com/spec/v1\\noid sha256:${'a'.repeat(64)}\\nsize 3\\n' > made-up.png`,
  );
  expect(await git.push(ws)).toEqual({ kind: 'files', problems: [expect.stringContaining('made-up.png')] });
});

test('goes on with pointers, and says so, without git-lfs or with an LFS server that the token is not for', async () => {
  const other = await otherHost();
  await addLfsRepo('elsewhere', { '.lfsconfig': `[lfs]\nurl = ${other.url}/lfs\n` });
  const bin = join(root, 'without-lfs');
  mkdirSync(bin);
  symlinkSync(findProgram('git', PATH, '/') as string, join(bin, 'git'));
  for (const [path, cause] of [
    [bin, /not installed/],
    [PATH, /only pointers/],
  ] as const) {
    const { git, ws, run, read } = minionOf('elsewhere', path);
    // As `git lfs install` leaves it.
    writeFileSync(
      join(ws.mirror, '../../.gitconfig'),
      '[filter "lfs"]\nprocess = git-lfs filter-process\nrequired = true\n',
    );
    expect((await git.prepare(ws)).warnings).toEqual([expect.stringMatching(cause)]);
    expect(read('logo.png')).toMatch(/^version /);
    await run('echo x > note.txt');
    expect(await git.changedPaths(ws)).toEqual(['note.txt']);
  }
  expect(new Set(other.logins)).toEqual(new Set([undefined]));
});

test('checks out private submodules, nested ones too, and keeps them in step with the branch', async () => {
  const inner = await addRepo('inner', { version: 'inner' });
  const v1 = await addRepo('lib', {
    version: '1',
    '.gitmodules': modules({ inner: '../inner.git' }),
    inner: { submodule: inner },
  });
  await addRepo('app', {
    'a.txt': 'a',
    '.gitmodules': modules({ 'vendor/lib': `git@${github.host}:acme/lib.git` }),
    'vendor/lib': { submodule: v1 },
  });
  const { git, ws, run, sh, read } = minionOf('app');
  expect((await git.prepare(ws)).warnings).toEqual([]);
  expect([read('vendor/lib/version'), read('vendor/lib/inner/version')]).toEqual(['1', 'inner']);
  expect(await sh('git submodule update --init --recursive; git status --short')).toBe('');

  await run('echo ours > a.txt; git commit -qam Ours');
  const pin = async (version: string, more: Files = {}) =>
    github.commit('acme/app', 'main', {
      ...more,
      'vendor/lib': { submodule: await github.commit('acme/lib', 'main', { version }) },
    });
  await pin('2');
  await git.update(ws, 'merge');
  expect(read('vendor/lib/version')).toBe('2');

  // An agent ends its merge with `git add -A`, which must not take the pin back.
  const theirs = await pin('3', { 'a.txt': 'theirs' });
  await git.prepare(ws, { merging: theirs });
  await run(`git merge ${theirs} || true; echo both > a.txt; git add -A; git commit -qm Resolve`);
  expect([read('vendor/lib/version'), await git.changedPaths(ws)]).toEqual(['3', ['a.txt']]);

  expect((await run('echo edited > vendor/lib/version')).leftOut).toEqual(['vendor/lib/version']);
  await run('git -C vendor/lib commit -q --allow-empty -m Local; git commit -qam Bump');
  expect(await git.push(ws)).toEqual({ kind: 'files', problems: [expect.stringContaining('vendor/lib')] });
});

test('goes on without a submodule that it cannot reach, and uses no address that only the branch names', async () => {
  const other = await otherHost();
  const secret = await addRepo('secret', { key: 'k' });
  const links = { far: { submodule: secret }, ssh: { submodule: secret } };
  await addRepo('partial', {
    ...links,
    '.gitmodules': modules({ far: `${other.url}/far.git`, ssh: 'git@other.test:x/y.git' }),
  });
  const files = { '.gitmodules': modules({ far: '../secret.git', own: '../secret.git' }), own: { submodule: secret } };
  await github.commit('acme/partial', 'work', files);
  const { git, ws, sh } = minionOf('partial');
  expect((await git.prepare(ws)).warnings).toEqual([
    expect.stringContaining('submodule far'),
    expect.stringContaining('submodule ssh'),
  ]);
  expect([await sh('find far own ssh -type f'), other.logins]).toEqual(['', [undefined]]);
});

test.each([
  ['../lib.git', 'https://proxy.test/gh/acme/lib.git', true],
  ['https://github.test/acme/lib', 'https://proxy.test/gh/acme/lib', true],
  ['git@GitHub.test:acme/lib.git', 'https://proxy.test/gh/acme/lib.git', true],
  ['ssh://git@github.test:22/acme/lib.git', 'https://proxy.test/gh/acme/lib.git', true],
  ['../../../other/lib.git', 'https://proxy.test/other/lib.git', false],
  ['https://github.test.evil.test/acme/lib', 'https://github.test.evil.test/acme/lib', false],
  ['https://github.test@evil.test/acme/lib', 'https://evil.test/acme/lib', false],
  ['https://github.test:8443/acme/lib', 'https://github.test:8443/acme/lib', false],
  ['git@other.test:acme/lib.git', undefined, false],
  ['file:///etc/lib', undefined, false],
  ['/srv/lib.git', undefined, false],
])('the address %s is reached at %s; with the token: %s', async (address, url, withToken) => {
  const host = { name: 'github.test', gitUrl: 'https://proxy.test/gh' };
  const remote = remoteAt(address, { url: 'https://proxy.test/gh/acme/shop.git', host, token: async () => 'token' });
  expect([remote?.url, Boolean(await remote?.token())]).toEqual([url, withToken]);
});
